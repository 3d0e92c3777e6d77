package io.fairlead.grpc;

import io.fairlead.Time;
import io.grpc.LoadBalancer.Helper;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;

/**
 * Runs tasks in a channel's synchronization context, by way of the channel's own executor.
 * Thread-safe.
 *
 * <p>Whoever enters the context directly runs all that is queued there. A thread that picks, holds
 * a transport's lock, or runs the shared timer must not do that.
 */
final class ChannelThread implements Executor {
  private final Helper helper;
  private final Time time;
  private volatile boolean closed;

  ChannelThread(Helper helper, Time time) {
    this.helper = helper;
    this.time = time;
  }

  @Override
  public void execute(Runnable task) {
    executeAfter(0, task);
  }

  /** Runs {@code task} after a delay on gRPC's clock, which a test cannot stop. */
  void executeAfter(long nanos, Runnable task) {
    if (closed) {
      return;
    }
    Runnable unlessClosed =
        () -> {
          if (!closed) {
            task.run();
          }
        };
    try {
      helper
          .getSynchronizationContext()
          .schedule(
              unlessClosed, nanos, TimeUnit.NANOSECONDS, helper.getScheduledExecutorService());
    } catch (RejectedExecutionException terminated) {
      // The channel has ended since the check above.
    }
  }

  /** Returns an alarm on Fairlead's clock, for use in the context. */
  Time.Alarm newAlarm() {
    return new Time.Alarm(time, this);
  }

  /** Returns a pacer for {@code task}, whose pauses grow up to {@code longestPause}. */
  BurstPacer newPacer(Duration longestPause, Runnable task) {
    return new BurstPacer(this, longestPause, task);
  }

  /** Drops the tasks that have not run, and all later ones. */
  void close() {
    closed = true;
  }
}
