package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.split}. The sides are sorted by value, so that every process agrees. */
public record Split(String key, Map<String, Integer> weights, Policy child) implements Combinator {
  private static final int MOST_SIDES = 1000;

  public Split {
    requireNonNull(key, "key");
    requireNonNull(child, "child");
    var sides = new TreeMap<>(weights);
    sides.forEach(
        (value, weight) -> Checks.atLeast("the weight of " + Checks.quote(value), weight, 0));
    sides.values().removeIf(weight -> weight == 0);
    Checks.inRange("the number of weights above 0", sides.size(), 1, MOST_SIDES);
    weights = Collections.unmodifiableMap(sides);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    var pools = new TreeMap<>(pool.<String>groupBy(member -> member.metadata().get(key)));
    pools.keySet().retainAll(weights.keySet());
    Map<String, ChildPicker> sides =
        ChildPicker.buildAll(
            child, pools, previous instanceof SplitPicker last ? last.sides : Map.of());

    var live = new TreeMap<String, Picker>();
    sides.forEach((value, side) -> live.put(value, side.picker()));
    live.keySet().removeIf(value -> requireNonNull(pools.get(value)).available().isEmpty());
    if (live.isEmpty()) {
      return new SplitPicker(key, request -> null, sides);
    }
    // A side that is down keeps its range of keys and passes them on, so that no other key moves.
    Picker standIn = share(live, Xxh64.hash(key, 3), pool);
    var all = new TreeMap<String, Picker>();
    weights.keySet().forEach(value -> all.put(value, live.getOrDefault(value, standIn)));
    return new SplitPicker(key, share(all, Xxh64.hash(key, 2), pool), sides);
  }

  private Picker share(Map<String, Picker> pickers, long salt, Pool pool) {
    double[] shares =
        pickers.keySet().stream().mapToDouble(value -> weights.getOrDefault(value, 0)).toArray();
    return new SharePicker(pickers.values(), shares, salt, pool.random());
  }

  private record SplitPicker(String key, Picker shares, Map<String, ChildPicker> sides)
      implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      return shares.pick(request);
    }

    @Override
    public String explain(Member member) {
      String value = member.metadata().get(key);
      ChildPicker side = value == null ? null : sides.get(value);
      return side == null
          ? "its " + Checks.quote(key) + " has no weight in the split"
          : side.picker().explain(member);
    }
  }
}
