package io.fairlead.health;

import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;

/** Keeps a flood of calls from queueing more than one event of a kind at a time. Lock-free. */
final class EventSlot {
  private final AtomicBoolean taken = new AtomicBoolean();

  /** Submits {@code event}, unless an earlier one has yet to start. */
  void submit(Executor queue, Runnable event) {
    if (taken.compareAndSet(false, true)) {
      try {
        queue.execute(
            () -> {
              taken.set(false);
              event.run();
            });
      } catch (Error e) {
        taken.set(false); // the event may be lost, and would then never free the slot
        throw e;
      }
    }
  }
}
