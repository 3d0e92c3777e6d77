package io.fairlead.picker.internal;

import io.fairlead.support.Checks;
import java.math.BigDecimal;
import java.time.Duration;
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
      "([+-]?(?:\\d{1,40}(?:\\.\\d{0,40})?|\\.\\d{1,40})(?:e[+-]?\\d{1,2})?)";
  private static final Pattern PLAIN = Pattern.compile(NUMBER);
  private static final Pattern WITH_UNIT = Pattern.compile(NUMBER + " ?([a-zµ]+)");
  private static final Duration LONGEST = Duration.ofDays(36_500);
  private static final Map<String, TimeUnit> UNITS =
      Map.of(
          "ns", TimeUnit.NANOSECONDS,
          "us", TimeUnit.MICROSECONDS,
          "µs", TimeUnit.MICROSECONDS,
          "ms", TimeUnit.MILLISECONDS,
          "s", TimeUnit.SECONDS,
          "m", TimeUnit.MINUTES,
          "h", TimeUnit.HOURS,
          "d", TimeUnit.DAYS);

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
    return number == null ? null : number.doubleValue();
  }

  public static @Nullable Boolean toBoolean(Object value) {
    String text = lowerCase(value);
    return (text.equals("true") || text.equals("false")) ? Boolean.valueOf(text) : null;
  }

  public static @Nullable Duration toDuration(Object value) {
    if (value instanceof Duration duration) {
      return duration.isNegative() || duration.compareTo(LONGEST) > 0 ? null : duration;
    }
    String text = lowerCase(value);
    Matcher matcher = WITH_UNIT.matcher(text);
    TimeUnit unit = matcher.matches() ? UNITS.get(matcher.group(2)) : null;
    if (unit == null) {
      return text.equals("0") ? Duration.ZERO : null;
    }
    BigDecimal nanos =
        new BigDecimal(matcher.group(1)).multiply(BigDecimal.valueOf(unit.toNanos(1)));
    boolean inRange =
        nanos.signum() >= 0 && nanos.compareTo(BigDecimal.valueOf(LONGEST.toNanos())) <= 0;
    return inRange ? Duration.ofNanos(nanos.longValue()) : null;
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
