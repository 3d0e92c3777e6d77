package io.fairlead.picker.internal.combinator;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A picker inside a combinator's picker, with the policy that built it. */
record ChildPicker(Policy policy, Picker picker) {
  /** Builds {@code policy} over {@code pool}, going on from {@code previous} where it can. */
  static ChildPicker build(Policy policy, Pool pool, @Nullable ChildPicker previous) {
    return new ChildPicker(
        policy,
        previous == null
            ? pool.pickerFor(policy, null)
            : pool.pickerFor(policy, previous.policy, previous.picker));
  }

  /** Builds {@code policy} over each of {@code pools}, going on from the picker of the same key. */
  static <K> Map<K, ChildPicker> buildAll(
      Policy policy, Map<K, Pool> pools, Map<K, ChildPicker> previous) {
    var pickers = new LinkedHashMap<K, ChildPicker>();
    pools.forEach((key, pool) -> pickers.put(key, build(policy, pool, previous.get(key))));
    return pickers;
  }
}
