package io.fairlead;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CountDownLatch;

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
    SystemTime.workers.execute(task);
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
}
