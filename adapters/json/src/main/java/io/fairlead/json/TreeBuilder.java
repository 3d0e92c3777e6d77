package io.fairlead.json;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Builds a {@link ConfigTree} for a parser of either syntax, so that both have the same errors and
 * limits. A limit is checked as each entry arrives, before an oversized config can fill the heap.
 */
final class TreeBuilder {
  static final int DEEPEST_NESTING = 200;
  private static final int MOST_BLANKS = 1000;

  /**
   * How many entries of one object or list have their place kept, which is more than any {@link
   * SizeLimit}. The places of a longer list would take more memory than its items.
   */
  private static final int MOST_PLACES = 1 << 17;

  private final String origin;
  private final List<Object> path = new ArrayList<>();
  private final IdentityHashMap<Object, long[]> places = new IdentityHashMap<>();
  private final List<List<Object>> blanks = new ArrayList<>();

  /** Recent strings by hash. A large config repeats a few keys and values, which can be shared. */
  private final @Nullable String[] recent = new String[1024];

  TreeBuilder(String origin) {
    this.origin = origin;
  }

  ConfigTree build(Map<String, @Nullable Object> root, TextPosition start) {
    return new ConfigTree(origin, root, start, places, blanks);
  }

  /** Returns how many steps lead from the root to the value being read. */
  int depth() {
    return path.size();
  }

  /** Returns an error about the value being read. */
  JsonConfigException error(TextPosition at, String problem) {
    return new JsonConfigException(origin, at, path, problem, null);
  }

  /** Returns an error about the field {@code key} of the object being read. */
  JsonConfigException errorInField(String key, TextPosition at, String problem) {
    path.add(key);
    return error(at, problem);
  }

  JsonConfigException tooDeep(TextPosition at) {
    path.clear();
    return error(at, "values may nest at most " + DEEPEST_NESTING + " deep");
  }

  /** Notes that the key being read has nothing after it. */
  void noteBlank() {
    if (blanks.size() < MOST_BLANKS) {
      blanks.add(List.copyOf(path));
    }
  }

  /** Returns {@code text}, or an equal string that the tree already holds. */
  String shared(String text) {
    int slot = text.hashCode() & (recent.length - 1);
    String known = recent[slot];
    if (known != null && known.equals(text)) {
      return known;
    }
    recent[slot] = text;
    return text;
  }

  /** Returns the place of an entry, or that of the last one before it whose place was kept. */
  static TextPosition placeOf(int index, long[] places) {
    return TextPosition.unpack(places[Math.min(index, places.length - 1)]);
  }

  Fields newObject() {
    return new Fields();
  }

  Items newList() {
    return new Items();
  }

  /** The places of one object's or list's entries, and the limit on their number. */
  abstract class Entries {
    private final @Nullable SizeLimit limit = SizeLimit.at(path);
    private long[] entryPlaces = new long[2];
    private int count;

    final void enter(Object step, TextPosition at) {
      if (limit != null && count == limit.most && limit.isList == (step instanceof Integer)) {
        throw error(at, limit.problem());
      } else if (path.size() >= DEEPEST_NESTING) {
        throw tooDeep(at);
      }
      if (count < MOST_PLACES) {
        if (count == entryPlaces.length) {
          entryPlaces = Arrays.copyOf(entryPlaces, 2 * count);
        }
        entryPlaces[count++] = at.pack();
      }
      path.add(step);
    }

    final Object leave() {
      return path.remove(path.size() - 1);
    }

    final <T> T placed(T container) {
      places.put(container, entryPlaces);
      return container;
    }
  }

  /** An object. Call {@link #begin}, read the value, and call {@link #end}, for each field. */
  final class Fields extends Entries {
    private final Map<String, @Nullable Object> fields = new LinkedHashMap<>(4);

    void begin(String key, TextPosition at) {
      enter(shared(key), at);
      if (fields.containsKey(key)) {
        throw error(at, "this key is in its object twice");
      }
    }

    void end(@Nullable Object value) {
      fields.put((String) leave(), value);
    }

    /** Adds the fields of {@code other} that this object lacks, each with its own place. */
    void fillFrom(Map<?, ?> other) {
      long[] otherPlaces = places.getOrDefault(other, new long[0]);
      int index = 0;
      for (Map.Entry<?, ?> field : other.entrySet()) {
        if (!fields.containsKey(field.getKey())) {
          begin((String) field.getKey(), placeOf(index, otherPlaces));
          end(field.getValue());
        }
        index++;
      }
    }

    Map<String, @Nullable Object> finish() {
      return fields.isEmpty() ? Map.of() : placed(fields);
    }
  }

  /** A list. Call {@link #begin}, read the value, and call {@link #end}, for each item. */
  final class Items extends Entries {
    private final List<@Nullable Object> items = new ArrayList<>(1);

    void begin(TextPosition at) {
      enter(items.size(), at);
    }

    void end(@Nullable Object value) {
      leave();
      items.add(value);
    }

    List<@Nullable Object> finish() {
      return items.isEmpty() ? List.of() : placed(items);
    }
  }
}
