package io.fairlead.kubernetes;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An object from the API server, whose scalars are text. A missing or null field reads as empty.
 */
record JsonObject(Map<?, ?> fields) {
  static final JsonObject EMPTY = new JsonObject(Map.of());

  JsonObject object(String name) {
    return of(fields.get(name));
  }

  String text(String name) {
    return fields.get(name) instanceof String text ? text : "";
  }

  boolean flag(String name, boolean ifMissing) {
    return fields.get(name) instanceof String text ? text.equals("true") : ifMissing;
  }

  List<?> list(String name) {
    return fields.get(name) instanceof List<?> list ? list : List.of();
  }

  List<JsonObject> objects(String name) {
    return list(name).stream().map(JsonObject::of).toList();
  }

  private static JsonObject of(@Nullable Object value) {
    return value instanceof Map<?, ?> map ? new JsonObject(map) : EMPTY;
  }
}
