package io.fairlead.picker.internal.combinator;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import java.util.LinkedHashMap;
import java.util.Map;

/** The pickers that a composite policy keeps over parts of its pool, each with its own history. */
final class SubPoolPickers {
  private SubPoolPickers() {}

  /**
   * Builds {@code child} over each of {@code pools}, handing on the last picker of the same key.
   */
  static <K> Map<K, Picker> build(Policy child, Map<K, Pool> pools, Map<K, Picker> previous) {
    var pickers = new LinkedHashMap<K, Picker>();
    pools.forEach((key, pool) -> pickers.put(key, pool.pickerFor(child, previous.get(key))));
    return pickers;
  }

  /** Returns the members of {@code pool} by their value for the metadata {@code key}. */
  static Map<String, Pool> byMetadata(Pool pool, String key) {
    return pool.groupBy(member -> member.metadata().get(key));
  }
}
