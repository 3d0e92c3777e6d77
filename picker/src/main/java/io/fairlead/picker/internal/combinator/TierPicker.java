package io.fairlead.picker.internal.combinator;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** Fills tiers from the first down, each with as much of the traffic as its health can carry. */
public record TierPicker(
    SharePicker shares,
    Map<Integer, ChildPicker> tiers,
    Function<Member, Integer> tierOf,
    Map<Integer, String> standbyReasons)
    implements Picker {
  /** Envoy's default: a tier keeps all its traffic until it is less than 1 / 1.4 = 72% healthy. */
  public static final double DEFAULT_HEADROOM = 1.4;

  static double checkHeadroom(double headroom) {
    return Checks.inRange("headroom", headroom, 1, Double.MAX_VALUE);
  }

  static Picker build(
      Pool pool,
      Function<Member, Integer> tierOf,
      IntFunction<String> nameOf,
      double headroom,
      long salt,
      Policy child,
      @Nullable Picker previous) {
    var pools = new TreeMap<>(pool.groupBy(tierOf));
    var shares = new double[pools.size()];
    double left = 1;
    int index = 0;
    for (Pool tier : pools.values()) {

      long listed =
          Math.max(
              1,
              MemberArrays.totalWeight(
                  tier.all().stream().filter(Member::countsAsCapacity).toList()));
      shares[index] =
          Math.min(left, headroom * MemberArrays.totalWeight(tier.available()) / listed);
      left -= shares[index++];
    }
    double total = 1 - left;
    var standbyReasons = new HashMap<Integer, String>();
    index = 0;
    for (int tier : pools.keySet()) {
      double share = shares[index++] / total;
      if (index > 1 && share < 0.5) {
        standbyReasons.put(
            tier, "%s gets %d%% of calls".formatted(nameOf.apply(tier), Math.round(100 * share)));
      }
    }
    Map<Integer, ChildPicker> tiers =
        ChildPicker.buildAll(
            child, pools, previous instanceof TierPicker last ? last.tiers : Map.of());
    List<Picker> pickers = tiers.values().stream().map(ChildPicker::picker).toList();
    return new TierPicker(
        new SharePicker(pickers, shares, salt, pool.random()), tiers, tierOf, standbyReasons);
  }

  @Override
  public @Nullable Member pick(Request request) {
    return shares.pick(request);
  }

  @Override
  public String explain(Member member) {
    Integer tier = tierOf.apply(member);
    ChildPicker within = tiers.get(tier);
    return standbyReasons.getOrDefault(tier, within == null ? "" : within.picker().explain(member));
  }
}
