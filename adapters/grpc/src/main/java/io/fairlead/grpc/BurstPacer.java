package io.fairlead.grpc;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Runs a task in a channel's context once after any number of requests.
 *
 * <p>A lone request is served at once. Each run is followed by a pause, which doubles while
 * requests keep coming, so a thousand connections that change together cause only a few runs. A
 * fixed pause would be either too long for the lone request or too short for the burst.
 */
final class BurstPacer {
  /** The longest pause for work that a waiting call may depend on. */
  static final Duration USUAL_LONGEST_PAUSE = Duration.ofMillis(250);

  private static final long FIRST_PAUSE_NANOS = Duration.ofMillis(2).toNanos();

  private final ChannelThread thread;
  private final long longestPauseNanos;
  private final Runnable task;
  private final AtomicBoolean requested = new AtomicBoolean();
  private final AtomicBoolean scheduled = new AtomicBoolean();

  // Used in the context.
  private long pauseNanos;
  private long pauseEndsAt;

  BurstPacer(ChannelThread thread, Duration longestPause, Runnable task) {
    this.thread = thread;
    this.longestPauseNanos = longestPause.toNanos();
    this.task = task;
  }

  /** Any thread may ask. */
  void request() {
    requested.set(true);
    if (scheduled.compareAndSet(false, true)) {
      thread.execute(this::turn);
    }
  }

  /** Withdraws the requests so far, because the caller is about to do the task itself. */
  void forgetRequests() {
    requested.set(false);
  }

  private void turn() {
    if (!requested.getAndSet(false)) {
      scheduled.set(false);
      if (requested.get()) {
        request();
      }
      return;
    }
    long now = System.nanoTime();
    boolean continues = pauseNanos > 0 && now - pauseEndsAt < longestPauseNanos;
    pauseNanos = Math.min(longestPauseNanos, continues ? 2 * pauseNanos : FIRST_PAUSE_NANOS);
    pauseEndsAt = now + pauseNanos;
    task.run();
    thread.executeAfter(pauseNanos, this::turn);
  }
}
