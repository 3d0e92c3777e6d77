package io.fairlead.health;

import io.fairlead.support.Stages;
import java.math.BigDecimal;
import java.time.Duration;

/** Words for the reasons that stats show. */
final class ReasonText {
  private ReasonText() {}

  /** Returns {@code duration} in seconds, such as "30 s" or "0.25 s". */
  static String of(Duration duration) {
    return BigDecimal.valueOf(duration.toNanos(), 9).stripTrailingZeros().toPlainString() + " s";
  }

  /** Returns the kind and message of {@code error}. */
  static String of(Throwable error) {
    return Stages.unwrap(error).toString();
  }
}
