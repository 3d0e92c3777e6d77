package io.fairlead.sticky;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** Lets one caller through in each interval, the first at once. Lock-free. */
final class Throttle {
  private final AtomicLong opensAt = new AtomicLong();
  private final long intervalNanos;

  Throttle(Duration interval) {
    intervalNanos = interval.toNanos();
  }

  /** Returns whether it is the caller's turn, {@code now} nanoseconds after the store was made. */
  boolean tryPass(long now) {
    long due = opensAt.get();
    return now >= due && opensAt.compareAndSet(due, now + intervalNanos);
  }
}
