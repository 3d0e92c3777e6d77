package io.fairlead.http;

import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads the {@code Retry-After} header, which holds a number of seconds or a date. */
final class RetryAfter {
  static final String HEADER = "Retry-After";

  private static final Pattern SECONDS = Pattern.compile("[0-9]+");

  /** Far more than a router honours. */
  private static final double MOST_SECONDS = 86_400;

  private RetryAfter() {}

  /** Returns the pause that {@code header} asks for, or zero if it is missing or unreadable. */
  static Duration parse(@Nullable String header, Instant now) {
    if (header == null) {
      return Duration.ZERO;
    }
    String text = header.strip();
    if (SECONDS.matcher(text).matches()) {
      return Duration.ofSeconds((long) Math.min(MOST_SECONDS, Double.parseDouble(text)));
    }
    try {
      return Duration.between(now, DateTimeFormatter.RFC_1123_DATE_TIME.parse(text, Instant::from));
    } catch (DateTimeParseException unreadable) {
      return Duration.ZERO;
    }
  }
}
