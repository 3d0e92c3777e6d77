package io.fairlead.picker.internal.combinator;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Checks;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Fills tiers from the first down, each with as much of the traffic as its health can carry. */
public record TierPicker(SharePicker shares, Map<Integer, Picker> tiers) implements Picker {
  /** Envoy's default: a tier keeps all its traffic until it is less than 1 / 1.4 = 72% healthy. */
  public static final double DEFAULT_HEADROOM = 1.4;

  static double checkHeadroom(double headroom) {
    return Checks.inRange("headroom", headroom, 1, Double.MAX_VALUE);
  }

  static Picker build(
      Pool pool,
      Function<Member, Integer> tierOf,
      double headroom,
      long salt,
      Policy child,
      @Nullable Picker previous) {
    var pools = new TreeMap<>(pool.groupBy(tierOf));
    var shares = new double[pools.size()];
    double left = 1;
    int index = 0;
    for (Pool tier : pools.values()) {
      long listed = Math.max(1, MemberArrays.totalWeight(tier.all()));
      shares[index] =
          Math.min(left, headroom * MemberArrays.totalWeight(tier.available()) / listed);
      left -= shares[index++];
    }
    Map<Integer, Picker> tiers =
        SubPoolPickers.build(
            child, pools, previous instanceof TierPicker last ? last.tiers : Map.of());
    return new TierPicker(new SharePicker(tiers.values(), shares, salt, pool.random()), tiers);
  }

  @Override
  public @Nullable Member pick(Request request) {
    return shares.pick(request);
  }
}
