package io.fairlead.picker.internal.hashing;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Checks;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.ringHash}. */
public record RingHash(int pointsPerWeight) implements Policy {
  public static final int DEFAULT_POINTS = 256;

  private static final int UNSCALED_TOTAL_WEIGHT = 1024;
  private static final int UNSCALED_MEAN_WEIGHT = 8;
  private static final int MOST_POINTS = 1 << 25;

  public RingHash {
    Checks.inRange("pointsPerWeight", pointsPerWeight, 1, 4096);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    int halvings = halvings(pool.all());
    int[] counts =
        pool.available().stream()
            .mapToInt(
                member -> (int) Math.max(1, ((long) member.weight() * pointsPerWeight) >> halvings))
            .toArray();
    RingPicker last = previous instanceof RingPicker ring ? ring : null;
    return last != null && last.isCurrent(pool) && Arrays.equals(last.counts, counts)
        ? last
        : new RingPicker(pool, counts, last);
  }

  /**
   * Scales in whole halvings, and by all listed servers, so that it seldom changes, and never with
   * health.
   */
  private int halvings(List<Member> listed) {
    long wanted = MemberArrays.totalWeight(listed) * pointsPerWeight;
    long unscaled = Math.max(UNSCALED_TOTAL_WEIGHT, (long) UNSCALED_MEAN_WEIGHT * listed.size());
    long budget = Math.min(MOST_POINTS, unscaled * pointsPerWeight);
    int halvings = 0;
    while (wanted > budget << halvings) {
      halvings++;
    }
    return halvings;
  }
}
