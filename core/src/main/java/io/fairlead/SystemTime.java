package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;

/** Real time. Its pools start their threads on first use and let them go when idle. */
enum SystemTime implements Time {
  INSTANCE;

  private static final Executor workers = Executors.newCachedThreadPool(daemons("fairlead-worker"));

  private static final ScheduledThreadPoolExecutor timers = newSoleThread("fairlead-timer");

  /** Starting a thread is slow, so the timer's thread has this one start its workers. */
  private static final Executor dispatcher = newSoleThread("fairlead-dispatcher");

  private static final ThreadLocal<Boolean> onTimerThread = ThreadLocal.withInitial(() -> false);

  static void runOnWorker(Runnable task) {
    requireNonNull(task);
    if (onTimerThread.get()) {
      dispatcher.execute(() -> ControlQueue.guard(() -> workers.execute(task)));
    } else {
      workers.execute(task);
    }
  }

  private static void runTimer(Runnable task) {
    onTimerThread.set(true);
    ControlQueue.guard(() -> ControlQueue.hurry(task));
  }

  @Override
  public long nanoTime() {
    return System.nanoTime();
  }

  @Override
  public Timer schedule(Duration delay, Runnable task) {
    requireNonNull(task);
    Future<?> scheduled =
        timers.schedule(
            () -> runTimer(task), TimeUnit.NANOSECONDS.convert(delay), TimeUnit.NANOSECONDS);
    return () -> scheduled.cancel(false);
  }

  private static ScheduledThreadPoolExecutor newSoleThread(String name) {
    var executor = new ScheduledThreadPoolExecutor(1, daemons(name));
    executor.setRemoveOnCancelPolicy(true);
    executor.setKeepAliveTime(1, TimeUnit.MINUTES);
    executor.allowCoreThreadTimeOut(true);
    return executor;
  }

  private static ThreadFactory daemons(String name) {
    return task -> {
      var thread = new Thread(null, task, name, 0, /* inheritThreadLocals= */ false);
      thread.setDaemon(true);
      return thread;
    };
  }
}
