package io.fairlead.http;

import io.fairlead.support.ControlQueue;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Holds the events of a response body until it has a reader, and then runs them one at a time, in
 * order. Lock-free: whoever finds it idle runs them. The client's flow control bounds what is held.
 */
final class HeldEvents {
  private final Queue<Runnable> events = new ConcurrentLinkedQueue<>();

  /** Starts at 1, as if an event were running, so that none runs before {@link #release}. */
  private final AtomicInteger unfinished = new AtomicInteger(1);

  private final AtomicBoolean released = new AtomicBoolean();

  void add(Runnable event) {
    events.add(event);
    if (unfinished.getAndIncrement() == 0) {
      runFrom(events.remove());
    }
  }

  /** Runs {@code first}, and then the held events. Later calls do nothing. */
  void release(Runnable first) {
    if (released.compareAndSet(false, true)) {
      runFrom(first);
    }
  }

  private void runFrom(Runnable first) {
    ControlQueue.guard(first);
    while (unfinished.decrementAndGet() > 0) {
      ControlQueue.guard(events.remove());
    }
  }
}
