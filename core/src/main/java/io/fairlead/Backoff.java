package io.fairlead;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Objects;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Delays that grow with each failure, with jitter so that clients drift apart. Immutable. */
public final class Backoff {
  private static final Backoff NONE = new Backoff(Duration.ZERO, 1, Duration.ZERO, 0);

  private final Duration initial;
  private final double multiplier;
  private final Duration max;
  private final double jitter;

  private Backoff(Duration initial, double multiplier, Duration max, double jitter) {
    this.initial = initial;
    this.multiplier = multiplier;
    this.max = max;
    this.jitter = jitter;
  }

  /** Returns the back-off that never waits. */
  public static Backoff none() {
    return NONE;
  }

  /**
   * Returns a back-off that starts at {@code initial}, grows by {@code multiplier} (1 to 100) up to
   * {@code max}, and is then jittered by 20% either way.
   */
  public static Backoff exponential(Duration initial, double multiplier, Duration max) {
    Checks.positive("initial", initial);
    Checks.inRange("multiplier", multiplier, 1, 100);
    if (Checks.positive("max", max).compareTo(initial) < 0) {
      throw new IllegalArgumentException("max must be at least " + initial + ", but was " + max);
    }
    return new Backoff(initial, multiplier, max, 0.2);
  }

  /** Returns this back-off, with delays moved either way by up to {@code fraction} (0 to 1). */
  public Backoff withJitter(double fraction) {
    return new Backoff(initial, multiplier, max, Checks.inRange("jitter", fraction, 0, 1));
  }

  /** Returns how long to wait after {@code failures} failures in a row, counting from 1. */
  public Duration delay(int failures, RandomGenerator random) {
    Checks.atLeast("failures", failures, 1);
    double capped =
        Math.min(initial.toNanos() * Math.pow(multiplier, failures - 1), (double) max.toNanos());
    return Duration.ofNanos(Math.round(capped * (1 + jitter * (2 * random.nextDouble() - 1))));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Backoff that
        && initial.equals(that.initial)
        && Double.compare(multiplier, that.multiplier) == 0
        && max.equals(that.max)
        && Double.compare(jitter, that.jitter) == 0;
  }

  @Override
  public int hashCode() {
    return Objects.hash(initial, multiplier, max, jitter);
  }

  @Override
  public String toString() {
    return "Backoff["
        + initial
        + " times "
        + multiplier
        + " to "
        + max
        + ", jitter "
        + jitter
        + "]";
  }
}
