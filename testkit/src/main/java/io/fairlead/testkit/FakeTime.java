package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.time.Instant;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Time that moves only when a test says so. Timers run on the thread that advances it, and
 * offloaded work runs at once on the thread that offloads it. Thread-safe.
 */
public final class FakeTime implements Time {
  private static final Instant EPOCH = Instant.parse("2030-01-01T00:00:00Z");

  private final TreeSet<Task> timers = new TreeSet<>();
  private long scheduled;
  private volatile long nanos;

  /** Creates a clock that reads 0, at the start of the year 2030. */
  public FakeTime() {}

  /**
   * Moves time on by {@code duration}. Timers that fall due run in order, each at its own moment,
   * those set along the way included. What a timer throws is passed on, and stops the clock there.
   */
  public void advance(Duration duration) {
    long end = Math.addExact(nanos, Checks.notNegative("duration", duration).toNanos());
    for (Task task; (task = moveToNext(end)) != null; ) {
      task.action.run();
    }
  }

  /** Returns how many timers are set, so that a test can show that none has leaked. */
  public synchronized int pendingTimers() {
    return timers.size();
  }

  @Override
  public long nanoTime() {
    return nanos;
  }

  @Override
  public Instant now() {
    return EPOCH.plusNanos(nanos);
  }

  @Override
  public synchronized Timer schedule(Duration delay, Runnable task) {
    long wait = Math.max(0, TimeUnit.NANOSECONDS.convert(delay));
    var timer =
        new Task(nanos + Math.min(wait, Long.MAX_VALUE - nanos), scheduled++, requireNonNull(task));
    timers.add(timer);
    return timer;
  }

  /** Runs {@code task} now. */
  @Override
  public void offload(Runnable task) {
    task.run();
  }

  /** {@linkplain #advance Advances} by {@code duration} instead of blocking. */
  @Override
  public void sleep(Duration duration) {
    advance(duration);
  }

  private synchronized @Nullable Task moveToNext(long end) {
    Task next = timers.isEmpty() || timers.first().due > end ? null : timers.pollFirst();
    nanos = Math.max(nanos, next == null ? end : next.due);
    return next;
  }

  private final class Task implements Timer, Comparable<Task> {
    final long due;
    final long sequence;
    final Runnable action;

    Task(long due, long sequence, Runnable action) {
      this.due = due;
      this.sequence = sequence;
      this.action = action;
    }

    @Override
    public void cancel() {
      synchronized (FakeTime.this) {
        timers.remove(this);
      }
    }

    @Override
    public int compareTo(Task other) {
      return due == other.due
          ? Long.compare(sequence, other.sequence)
          : Long.compare(due, other.due);
    }
  }
}
