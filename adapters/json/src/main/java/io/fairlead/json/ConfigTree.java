package io.fairlead.json;

import io.fairlead.picker.Config;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A parsed config, as plain maps, lists and strings. Numbers and booleans stay as they were
 * written, because only the {@link Config} that asks for a value knows its type. That keeps the
 * version {@code 1.10} and the zone {@code no} intact.
 *
 * @param places where the entries of each map and list are, in their order
 * @param blanks the paths of the YAML keys that have nothing after them
 */
record ConfigTree(
    String origin,
    Map<String, @Nullable Object> root,
    TextPosition start,
    IdentityHashMap<Object, long[]> places,
    List<List<Object>> blanks) {

  /** Parses {@code source} as JSON or as YAML, whichever it is. */
  static ConfigTree parse(ConfigText source) {
    if (source.isNamed(".json")) {
      return JsonSyntax.parse(source);
    } else if (!source.startsLikeJson()) {
      return parseYaml(source);
    }
    try {
      return JsonSyntax.parse(source);
    } catch (JsonConfigException e) {
      // JSON comes first even under a YAML name, since YAML refuses JSON that has comments.
      if (source.isNamed(".yaml") || source.isNamed(".yml")) {
        return parseYaml(source);
      }
      throw e;
    }
  }

  private static ConfigTree parseYaml(ConfigText source) {
    try {
      return YamlSyntax.parse(source);
    } catch (NoClassDefFoundError e) {
      String problem =
          "expected JSON, which starts with {. To read YAML, add the library org.snakeyaml:snakeyaml-engine";
      throw new JsonConfigException(source.origin(), TextPosition.START, List.of(), problem, e);
    }
  }

  /** Returns an error at the place of as much of {@code path} as is in the text. */
  JsonConfigException error(List<Object> path, String problem, @Nullable Throwable cause) {
    TextPosition at = start;
    Object value = root;
    for (Object step : path) {
      int index = indexOf(step, value);
      long[] entries = places.get(value);
      if (index < 0 || entries == null) {
        break;
      }
      at = TreeBuilder.placeOf(index, entries);
      value = value instanceof Map<?, ?> map ? map.get(step) : itemOf(value, index);
    }
    return new JsonConfigException(origin, at, path, problem, cause);
  }

  private static @Nullable Object itemOf(@Nullable Object list, int index) {
    return list instanceof List<?> items ? items.get(index) : null;
  }

  private static int indexOf(Object step, @Nullable Object container) {
    if (container instanceof Map<?, ?> map) {
      return new ArrayList<>(map.keySet()).indexOf(step);
    }
    return container instanceof List<?> list && step instanceof Integer index && index < list.size()
        ? index
        : -1;
  }
}
