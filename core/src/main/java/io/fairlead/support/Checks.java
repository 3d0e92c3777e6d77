package io.fairlead.support;

import static java.util.Objects.requireNonNull;

import java.time.Duration;

/** Argument checks whose errors name the value and what is allowed. Thread-safe. */
public final class Checks {
  // Keeps sums of nanosecond readings far from overflow.
  private static final Duration LONGEST = Duration.ofDays(36_500);
  private static final int LONGEST_QUOTE = 200;
  private static final int MOST_KEY_BYTES = 4096;

  private Checks() {}

  /** Returns {@code value}, which must be from {@code min} to {@code max} inclusive. */
  public static int inRange(String name, int value, int min, int max) {
    if (value < min || value > max) {
      throw refusal(name, max == Integer.MAX_VALUE ? "at least " + min : span(min, max), value);
    }
    return value;
  }

  /** Returns {@code value}, which must be a number from {@code min} to {@code max} inclusive. */
  public static double inRange(String name, double value, double min, double max) {
    if (!(value >= min && value <= max)) {
      throw refusal(
          name, max == Double.MAX_VALUE ? "finite and at least " + min : span(min, max), value);
    }
    return value;
  }

  /** Returns {@code value}, which must be at least {@code min}. */
  public static int atLeast(String name, int value, int min) {
    return inRange(name, value, min, Integer.MAX_VALUE);
  }

  /** Returns {@code value}, which must be above zero and at most 100 years. */
  public static Duration positive(String name, Duration value) {
    if (requireNonNull(value, name).isZero() || isOutOfRange(value)) {
      throw refusal(name, "above zero and at most 100 years", value);
    }
    return value;
  }

  /** Returns {@code value}, which must be from zero to 100 years. */
  public static Duration notNegative(String name, Duration value) {
    if (isOutOfRange(requireNonNull(value, name))) {
      throw refusal(name, "from zero to 100 years", value);
    }
    return value;
  }

  /**
   * Returns the {@code key} of a pin or a session, which must have a UTF-8 form of at most 4,096
   * bytes. The error leaves the key out, as it may be a secret.
   */
  public static String key(String key) {
    int bytes = 0;
    for (int i = 0; i < key.length() && bytes <= MOST_KEY_BYTES; i++) {
      int point = key.codePointAt(i);
      if (Character.isSupplementaryCodePoint(point)) {
        bytes += 4;
        i++;
      } else if (Character.isSurrogate((char) point)) {
        // It would be stored as '?', and so be taken for another key.
        throw new IllegalArgumentException(
            "A key must be valid Unicode, but has half a surrogate pair at index " + i);
      } else {
        bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : 3;
      }
    }
    if (bytes > MOST_KEY_BYTES) {
      throw new IllegalArgumentException(
          "A key may have at most %d bytes of UTF-8, but this one of %d characters has more"
              .formatted(MOST_KEY_BYTES, key.length()));
    }
    return key;
  }

  /** Returns {@code text} in double quotes, {@linkplain #printable printable}, and cut if long. */
  public static String quote(String text) {
    return text.length() <= LONGEST_QUOTE
        ? '"' + printable(text) + '"'
        : '"' + printable(text.substring(0, LONGEST_QUOTE)) + "\"... (" + text.length() + " chars)";
  }

  /** Returns {@code text} with control characters escaped, so that it cannot forge a log line. */
  public static String printable(String text) {
    var result = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      switch (Character.getType(c)) {
        case Character.CONTROL,
            Character.FORMAT,
            Character.LINE_SEPARATOR,
            Character.PARAGRAPH_SEPARATOR ->
            result.append(String.format("\\u%04x", (int) c));
        default -> result.append(c);
      }
    }
    return result.toString();
  }

  private static boolean isOutOfRange(Duration value) {
    return value.isNegative() || value.compareTo(LONGEST) > 0;
  }

  private static String span(Object min, Object max) {
    return "from " + min + " to " + max;
  }

  private static IllegalArgumentException refusal(String name, String allowed, Object value) {
    return new IllegalArgumentException(name + " must be " + allowed + ", but was " + value);
  }
}
