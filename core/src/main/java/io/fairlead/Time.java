package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * The clock and timers behind every time rule, so that tests can replace them. Implementations are
 * thread-safe.
 */
public interface Time {

  /** Returns real time. Its timers share one daemon thread, which runs only while any is set. */
  static Time system() {
    return SystemTime.INSTANCE;
  }

  /** Returns nanoseconds since an arbitrary origin. Only differences have meaning. */
  long nanoTime();

  /**
   * Runs {@code task} once after {@code delay}, never within this call. The task holds up all other
   * timers, so it must not block: see {@link #offload}.
   */
  Timer schedule(Duration delay, Runnable task);

  /** Returns the time of day, for values that other processes read. */
  default Instant now() {
    return Instant.now();
  }

  /**
   * Runs {@code task}, which may block, where it delays no timer: by default on a daemon thread.
   */
  default void offload(Runnable task) {
    SystemTime.runOnWorker(task);
  }

  /** Blocks the calling thread for {@code duration}. */
  default void sleep(Duration duration) throws InterruptedException {
    var elapsed = new CountDownLatch(1);
    Timer timer = schedule(duration, elapsed::countDown);
    try {
      elapsed.await();
    } finally {
      timer.cancel();
    }
  }

  /** A scheduled task. */
  @FunctionalInterface
  interface Timer {
    /** Stops the task from running, unless it has begun. Idempotent and thread-safe. */
    void cancel();
  }

  /**
   * A resettable timer for code that keeps its state in a serial queue, such as a tracker. Its task
   * runs in that queue, and never runs once the alarm has been cancelled or set again, even if it
   * had already fallen due. Not thread-safe: use it only from the queue.
   */
  final class Alarm {
    private final Time time;
    private final Executor queue;
    private final boolean weak;
    private @Nullable Runnable ring;
    private @Nullable Timer timer;
    private long generation;

    /** Creates an alarm that is not set. */
    public Alarm(Time time, Executor queue) {
      this(time, queue, /* weak= */ false);
    }

    private Alarm(Time time, Executor queue, boolean weak) {
      this.time = requireNonNull(time, "time");
      this.queue = requireNonNull(queue, "queue");
      this.weak = weak;
    }

    /**
     * Returns an alarm that its timer does not keep alive. If nothing else refers to it, it is
     * collected and never rings, so a repeating task does not keep a forgotten balancer in memory.
     */
    public static Alarm weak(Time time, Executor queue) {
      return new Alarm(time, queue, /* weak= */ true);
    }

    /** Runs {@code task} after {@code delay}, in place of any earlier task. */
    public void set(Duration delay, Runnable task) {
      cancel();
      long expected = generation;
      Runnable event =
          () -> {
            if (generation == expected) {
              timer = null;
              ring = null;
              task.run();
            }
          };
      ring = () -> ControlQueue.hurry(() -> queue.execute(event));
      timer = time.schedule(delay, weak ? OwnedTimers.weakly(ring) : ring);
    }

    /** Drops the task, if one is set. */
    public void cancel() {
      generation++;
      ring = null;
      if (timer != null) {
        timer.cancel();
        timer = null;
      }
    }

    /** Returns whether a task is waiting to run. */
    public boolean isSet() {
      return timer != null;
    }
  }
}
