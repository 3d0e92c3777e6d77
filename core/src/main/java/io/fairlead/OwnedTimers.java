package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.lang.ref.WeakReference;
import java.time.Duration;
import java.time.Instant;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The time that a balancer gives its trackers and its source. Their repeating timers refer to the
 * balancer, and would keep one that was dropped unclosed alive for ever. So this object holds the
 * tasks, and the real timers refer to them only weakly.
 *
 * <p>A balancer that has listeners may be running only for their sake, so its timers stay strong.
 */
final class OwnedTimers implements Time {
  private final Set<Runnable> tasks = ConcurrentHashMap.newKeySet(1);
  private final Time time;
  private final Listeners listeners;

  OwnedTimers(Time time, Listeners listeners) {
    this.time = time;
    this.listeners = listeners;
  }

  /** Returns a task that runs {@code task}, unless that has been collected. */
  static Runnable weakly(Runnable task) {
    var reference = new WeakReference<>(task);
    return () -> {
      Runnable live = reference.get();
      if (live != null) {
        live.run();
      }
    };
  }

  @Override
  public Timer schedule(Duration delay, Runnable task) {
    requireNonNull(task, "task");
    if (!listeners.isEmpty()) {
      return time.schedule(delay, task);
    }
    var held =
        new Runnable() {
          @Override
          public void run() {
            tasks.remove(this);
            task.run();
          }
        };
    tasks.add(held);
    Timer timer = time.schedule(delay, weakly(held));
    return () -> {
      tasks.remove(held);
      timer.cancel();
    };
  }

  @Override
  public long nanoTime() {
    return time.nanoTime();
  }

  @Override
  public Instant now() {
    return time.now();
  }

  @Override
  public void offload(Runnable task) {
    time.offload(task);
  }

  @Override
  public void sleep(Duration duration) throws InterruptedException {
    time.sleep(duration);
  }
}
