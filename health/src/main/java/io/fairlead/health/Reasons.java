package io.fairlead.health;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.concurrent.CompletionException;

/** Words for the reasons that stats show. */
final class Reasons {
  private Reasons() {}

  /** Returns {@code duration} in seconds, such as "30 s" or "0.25 s". */
  static String of(Duration duration) {
    return BigDecimal.valueOf(duration.toNanos(), 9).stripTrailingZeros().toPlainString() + " s";
  }

  /** Returns the kind and message of {@code error}. */
  static String of(Throwable error) {
    return unwrap(error).toString();
  }

  /** Returns {@code error} without the wrapper that a dependent future puts around it. */
  static Throwable unwrap(Throwable error) {
    Throwable cause = error.getCause();
    return error instanceof CompletionException && cause != null ? cause : error;
  }
}
