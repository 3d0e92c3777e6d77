package io.fairlead.redis;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Just enough JSON for the built-in codecs. Values are maps, lists, strings, numbers and flags. */
final class Json {
  private static final int DEEPEST = 32;
  private static final Pattern LITERAL = Pattern.compile("true|false|null|-?[0-9][0-9.eE+-]{0,40}");

  private final String text;
  private int at;

  private Json(String text) {
    this.text = text;
  }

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

  /** Reads an object. Nulls within it are left out. */
  static Map<?, ?> readObject(String text) {
    var reader = new Json(text);
    reader.expect('{');
    Map<String, Object> fields = reader.fields(0);
    reader.skipSpace();
    if (reader.at < text.length()) {
      throw reader.error("the end");
    }
    return fields;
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

  private @Nullable Object value(int depth) {
    if (depth > DEEPEST) {
      throw error("at most " + DEEPEST + " levels");
    } else if (take('{')) {
      return fields(depth);
    } else if (take('[')) {
      var items = new ArrayList<Object>();
      each(']', () -> Optional.ofNullable(value(depth + 1)).ifPresent(items::add));
      return items;
    } else if (take('"')) {
      return string();
    }
    Matcher literal = LITERAL.matcher(text).region(at, text.length());
    if (!literal.lookingAt()) {
      throw error("a value");
    }
    at = literal.end();
    return switch (literal.group()) {
      case "null" -> null;
      case "true", "false" -> Boolean.valueOf(literal.group());
      default -> new BigDecimal(literal.group());
    };
  }

  private Map<String, Object> fields(int depth) {
    var fields = new LinkedHashMap<String, Object>();
    each(
        '}',
        () -> {
          expect('"');
          String name = string();
          expect(':');
          Optional.ofNullable(value(depth + 1)).ifPresent(value -> fields.put(name, value));
        });
    return fields;
  }

  private void each(char end, Runnable item) {
    if (!take(end)) {
      do {
        item.run();
      } while (take(','));
      expect(end);
    }
  }

  private String string() {
    var string = new StringBuilder();
    for (char c; (c = next()) != '"'; ) {
      string.append(c == '\\' ? escaped() : c);
    }
    return string.toString();
  }

  private char escaped() {
    char c = next();
    if (c == 'u') {
      return (char) HexFormat.fromHexDigits("" + next() + next() + next() + next());
    }
    int known = "\"\\/bfnrt".indexOf(c);
    if (known < 0) {
      throw error("an escape");
    }
    return "\"\\/\b\f\n\r\t".charAt(known);
  }

  private char next() {
    if (at == text.length()) {
      throw error("more text");
    }
    return text.charAt(at++);
  }

  private void expect(char c) {
    if (!take(c)) {
      throw error("'" + c + "'");
    }
  }

  private boolean take(char c) {
    skipSpace();
    boolean found = at < text.length() && text.charAt(at) == c;
    at += found ? 1 : 0;
    return found;
  }

  private void skipSpace() {
    while (at < text.length() && " \t\r\n".indexOf(text.charAt(at)) >= 0) {
      at++;
    }
  }

  private IllegalArgumentException error(String expected) {
    return new IllegalArgumentException("Invalid JSON: expected " + expected + " at offset " + at);
  }
}
