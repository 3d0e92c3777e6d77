package io.fairlead.redis;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Stored JSON as maps, lists, strings, {@link BigDecimal}s and booleans. */
final class Json {
  private static final int DEEPEST = 32;
  private static final Pattern ESCAPE =
      Pattern.compile("\\\\(?:\\\\|u([dD][89a-fA-F]\\p{XDigit}{2}))");

  /** Format 1 allows these departures from JSON, and names and strings of any length. */
  private static final JsonFactory FACTORY =
      JsonFactory.builder()
          .enable(JsonReadFeature.ALLOW_UNESCAPED_CONTROL_CHARS)
          .enable(JsonReadFeature.ALLOW_LEADING_ZEROS_FOR_NUMBERS)
          .enable(JsonReadFeature.ALLOW_TRAILING_DECIMAL_POINT_FOR_NUMBERS)
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNameLength(Integer.MAX_VALUE)
                  .maxStringLength(Integer.MAX_VALUE)
                  .build())
          .build();

  private Json() {}

  /** Does not use Jackson's generator, whose escapes differ from those that format 1 has. */
  static String write(Object value) {
    if (value instanceof Map<?, ?> map) {
      return map.entrySet().stream()
          .map(field -> write(field.getKey()) + ':' + write(field.getValue()))
          .collect(Collectors.joining(",", "{", "}"));
    } else if (value instanceof List<?> list) {
      return list.stream().map(Json::write).collect(Collectors.joining(",", "[", "]"));
    } else if (value instanceof String string) {
      var quoted = new StringBuilder("\"");
      for (int i = 0; i < string.length(); i++) {
        char c = string.charAt(i);
        if (c < ' ' || Character.isSurrogate(c)) {
          quoted.append("\\u%04x".formatted((int) c));
        } else {
          quoted.append(c == '"' || c == '\\' ? "\\" : "").append(c);
        }
      }
      return quoted.append('"').toString();
    }
    return value.toString();
  }

  /** Reads one value. Nulls within it are left out. */
  static @Nullable Object read(String text) {
    try (JsonParser parser = FACTORY.createParser(unescapeSurrogates(text))) {
      require(parser.nextToken() != null, "it is empty");
      Object value = value(parser, 0);
      require(parser.nextToken() == null, "there is more after the value");
      return value;
    } catch (JsonProcessingException e) {
      throw new IllegalArgumentException(
          "Invalid JSON: " + Checks.printable(e.getOriginalMessage()), e);
    } catch (NumberFormatException e) {
      throw new IllegalArgumentException("Invalid JSON: a number is out of range", e);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static Map<?, ?> readObject(String text) {
    if (read(text) instanceof Map<?, ?> fields) {
      return fields;
    }
    throw new IllegalArgumentException("Invalid JSON: it is not an object");
  }

  /** Returns the field {@code name}, which must be of {@code type} if it is there. */
  static <T> T field(Map<?, ?> object, String name, Class<T> type, T absent) {
    Object value = object.get(name);
    if (value != null && !type.isInstance(value)) {
      throw new IllegalArgumentException(
          "The field " + name + " must be a " + type.getSimpleName());
    }
    return value == null ? absent : type.cast(value);
  }

  static int intField(Map<?, ?> object, String name, int absent) {
    BigDecimal number = field(object, name, BigDecimal.class, BigDecimal.valueOf(absent));
    try {
      return number.intValueExact();
    } catch (ArithmeticException e) {
      throw new IllegalArgumentException(
          "The field %s must be a whole number of 32 bits, but was %s".formatted(name, number), e);
    }
  }

  /** Jackson refuses half a surrogate pair in a name if it is escaped, but format 1 allows one. */
  private static String unescapeSurrogates(String text) {
    return ESCAPE
        .matcher(text)
        .replaceAll(
            escape ->
                escape.group(1) == null
                    ? "$0"
                    : String.valueOf((char) Integer.parseInt(escape.group(1), 16)));
  }

  private static @Nullable Object value(JsonParser parser, int depth) throws IOException {
    require(depth <= DEEPEST, "it has more than " + DEEPEST + " levels");
    return switch (parser.currentToken()) {
      case START_OBJECT -> fields(parser, depth);
      case START_ARRAY -> items(parser, depth);
      case VALUE_STRING -> parser.getText();
      case VALUE_NUMBER_INT, VALUE_NUMBER_FLOAT -> parser.getDecimalValue();
      case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
      default -> null;
    };
  }

  private static Map<String, Object> fields(JsonParser parser, int depth) throws IOException {
    var fields = new LinkedHashMap<String, Object>();
    for (String name; (name = parser.nextFieldName()) != null; ) {
      parser.nextToken();
      Object value = value(parser, depth + 1);
      if (value != null) {
        fields.put(name, value);
      }
    }
    return fields;
  }

  private static List<Object> items(JsonParser parser, int depth) throws IOException {
    var items = new ArrayList<Object>();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      Object item = value(parser, depth + 1);
      if (item != null) {
        items.add(item);
      }
    }
    return items;
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new IllegalArgumentException("Invalid JSON: " + otherwise);
    }
  }
}
