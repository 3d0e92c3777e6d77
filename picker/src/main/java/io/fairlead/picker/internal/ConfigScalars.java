package io.fairlead.picker.internal;

import io.fairlead.support.Checks;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads single values of configuration. Each method returns null for a value of another kind. */
public final class ConfigScalars {
  // The bounded exponent keeps a number such as 1e999999999 from being expanded.
  private static final String NUMBER =
      "([+-]?(?:\\d{1,40}(?:\\.\\d{0,40})?|\\.\\d{1,40})(?:e[+-]?\\d{1,3})?)";
  private static final Pattern PLAIN = Pattern.compile(NUMBER);
  private static final Pattern DURATION_PART = Pattern.compile(NUMBER + " ?([a-zµμ]+) ?");
  private static final Duration LONGEST = Duration.ofDays(36_500);

  private ConfigScalars() {}

  public static @Nullable String toText(Object value) {
    return value instanceof CharSequence || value instanceof Number || value instanceof Boolean
        ? value.toString()
        : null;
  }

  public static @Nullable Integer toInt(Object value) {
    BigDecimal number = toNumber(value);
    try {
      return number == null ? null : number.intValueExact();
    } catch (ArithmeticException e) {
      return null;
    }
  }

  public static @Nullable Double toDouble(Object value) {
    BigDecimal number = toNumber(value);
    // Adding zero turns the -0.0 of a tiny negative number into 0.0.
    return number == null || Double.isInfinite(number.doubleValue())
        ? null
        : number.doubleValue() + 0.0;
  }

  public static @Nullable Boolean toBoolean(Object value) {
    String text = lowerCase(value);
    return (text.equals("true") || text.equals("false")) ? Boolean.valueOf(text) : null;
  }

  /** Reads {@code 250ms}, {@code 1m30s}, {@code 5 minutes} or ISO 8601's {@code PT10S}. */
  public static @Nullable Duration toDuration(Object value) {
    Duration duration = value instanceof Duration given ? given : parseDuration(lowerCase(value));
    boolean inRange =
        duration != null && !duration.isNegative() && duration.compareTo(LONGEST) <= 0;
    return inRange ? duration : null;
  }

  private static @Nullable Duration parseDuration(String text) {
    if (text.equals("0")) {
      return Duration.ZERO;
    } else if (!text.startsWith("p")) {
      return sumOfParts(text);
    }
    try {
      return text.contains("-") ? null : Duration.parse(text);
    } catch (DateTimeParseException e) {
      return null;
    }
  }

  /** Units must go from large to small, because {@code 1m30m} is more likely a slip than a sum. */
  private static @Nullable Duration sumOfParts(String text) {
    Matcher part = DURATION_PART.matcher(text);
    BigDecimal nanos = BigDecimal.ZERO;
    TimeUnit previous = null;
    int start = 0;
    do {
      TimeUnit unit = part.region(start, text.length()).lookingAt() ? unit(part.group(2)) : null;
      if (unit == null || (previous != null && unit.compareTo(previous) >= 0)) {
        return null;
      }
      var amount = new BigDecimal(part.group(1));
      if (amount.signum() < 0) {
        return null;
      }
      nanos = nanos.add(amount.multiply(BigDecimal.valueOf(unit.toNanos(1))));
      previous = unit;
      start = part.end();
    } while (start < text.length());
    boolean fits = nanos.compareTo(BigDecimal.valueOf(LONGEST.toNanos())) <= 0;
    return fits ? Duration.ofNanos(nanos.longValue()) : null;
  }

  private static @Nullable TimeUnit unit(String name) {
    return switch (name) {
      case "ns", "nanos", "nanosecond", "nanoseconds" -> TimeUnit.NANOSECONDS;
      // The micro sign and the Greek letter look alike, and both are in use.
      case "us", "µs", "μs", "micros", "microsecond", "microseconds" -> TimeUnit.MICROSECONDS;
      case "ms", "msec", "millis", "millisecond", "milliseconds" -> TimeUnit.MILLISECONDS;
      case "s", "sec", "secs", "second", "seconds" -> TimeUnit.SECONDS;
      case "m", "min", "mins", "minute", "minutes" -> TimeUnit.MINUTES;
      case "h", "hr", "hrs", "hour", "hours" -> TimeUnit.HOURS;
      case "d", "day", "days" -> TimeUnit.DAYS;
      default -> null;
    };
  }

  public static String describe(@Nullable Object value) {
    if (value == null) {
      return "it is missing";
    } else if (value instanceof Map<?, ?> map) {
      return "found an object with " + map.size() + " key(s)";
    }
    return "found " + (value instanceof List ? "a list" : Checks.quote(value.toString()));
  }

  private static @Nullable BigDecimal toNumber(Object value) {
    String text = lowerCase(value);
    return PLAIN.matcher(text).matches() ? new BigDecimal(text) : null;
  }

  private static String lowerCase(Object value) {
    String text = toText(value);
    return text == null ? "" : text.strip().toLowerCase(Locale.ROOT);
  }
}
