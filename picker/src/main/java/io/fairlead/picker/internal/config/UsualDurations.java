package io.fairlead.picker.internal.config;

import io.fairlead.picker.Config;
import java.time.Duration;

/** Reads durations, and warns of one so far from usual that its unit is probably wrong. */
public final class UsualDurations {
  private UsualDurations() {}

  /** Reads a duration that is usually zero, or from {@code shortest} to under {@code longest}. */
  public static Duration between(Config field, Duration shortest, Duration longest) {
    Duration value = field.asDuration();
    if (!value.isZero() && (value.compareTo(shortest) < 0 || value.compareTo(longest) >= 0)) {
      field.warn(
          "this is unusually %s; check the unit, as m is minutes and ms is milliseconds"
              .formatted(value.compareTo(shortest) < 0 ? "short" : "long"));
    }
    return value;
  }

  /** Reads the time between two checks of health. */
  public static Duration period(Config field) {
    return between(field, Duration.ofMillis(10), Duration.ofHours(4));
  }
}
