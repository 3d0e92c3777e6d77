package io.fairlead.health;

import io.fairlead.Time;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntSupplier;

/**
 * Runs a registry's events in order, and chooses the thread that pays for them.
 *
 * <p>Any event may end in a new server list, which costs time in proportion to the pool. While the
 * pool is small, the thread that submits an event runs it, so a beat has its effect before it
 * returns. Otherwise that thread only queues the event, and a worker runs it. Events that arrive
 * while the worker publishes one list all go into the next, so n servers that register in quick
 * succession cost a few lists and not n of them.
 */
final class HeartbeatQueue {
  /** The most servers that a thread other than a worker handles. */
  static final int SMALL_POOL = 256;

  /** The most events that such a thread runs, so that a flood from others cannot hold it. */
  private static final int SHORT_TURN = 4 * SMALL_POOL;

  /** Ends a worker's burst even in an endless flood, so that its effects are published. */
  private static final int LONGEST_BURST = 1 << 16;

  private final Queue<Event> events = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean draining = new AtomicBoolean();
  private final AtomicBoolean workerCalled = new AtomicBoolean();
  private final Time time;
  private final IntSupplier poolSize;
  private final ControlQueue serial;

  private record Event(int size, Runnable action) {}

  /**
   * @param poolSize says how many servers the registry knows, to any thread
   * @param afterBurst publishes the joint effect of the events that ran together
   */
  HeartbeatQueue(Time time, IntSupplier poolSize, Runnable afterBurst) {
    this.time = time;
    this.poolSize = poolSize;
    this.serial = new ControlQueue(afterBurst);
  }

  /** Runs {@code event}, which concerns one server, here or on a worker. */
  void execute(Runnable event) {
    execute(1, event);
  }

  /** Runs {@code event}, which handles {@code size} servers or futures, here or on a worker. */
  void execute(int size, Runnable event) {
    events.add(new Event(size, event));
    drain(/* anySize= */ false);
  }

  /** Runs {@code event} on this thread whatever the pool's size, unless another is draining. */
  void executeHere(Runnable event) {
    events.add(new Event(1, event));
    drain(/* anySize= */ true);
  }

  /** Adds a step to the burst under way. A step that throws is logged, and harms no other. */
  void addStep(Runnable step) {
    serial.execute(step);
  }

  private void drain(boolean anySize) {
    int ran = 0;
    // Whoever clears `draining` looks at the queue again, so no event is left behind.
    for (Event next; !draining.get() && (next = events.peek()) != null; ) {
      if (!anySize && (ran >= SHORT_TURN || !isSmall(next))) {
        callWorker();
        return;
      } else if (draining.compareAndSet(false, true)) {
        try {
          ran += runBurst(anySize);
        } finally {
          draining.set(false);
        }
      }
    }
  }

  private int runBurst(boolean anySize) {
    var burst = new ArrayList<Runnable>();
    int longest = anySize ? LONGEST_BURST : SMALL_POOL;
    for (Event next;
        burst.size() < longest && (next = events.peek()) != null && (anySize || isSmall(next)); ) {
      burst.add(events.remove().action);
    }
    serial.execute(() -> burst.forEach(serial::execute));
    return burst.size();
  }

  private boolean isSmall(Event event) {
    return Math.max(event.size, poolSize.getAsInt()) <= SMALL_POOL;
  }

  private void callWorker() {
    if (workerCalled.compareAndSet(false, true)) {
      try {
        time.offload(
            () -> {
              workerCalled.set(false);
              drain(/* anySize= */ true);
            });
      } catch (Throwable t) {
        workerCalled.set(false); // the next event tries again
        throw t;
      }
    }
  }
}
