package io.fairlead;

import java.time.Duration;

/**
 * The moment by which a call must end.
 *
 * @param timeoutNanos how long the call had in all
 */
record Deadline(Time time, long atNanos, long timeoutNanos) {
  static Deadline after(Duration timeout, Time time) {
    return new Deadline(time, time.nanoTime() + timeout.toNanos(), timeout.toNanos());
  }

  long nanosLeft() {
    return Math.max(0, atNanos - time.nanoTime());
  }

  Duration remaining() {
    return Duration.ofNanos(nanosLeft());
  }
}
