package io.fairlead.picker.internal.hashing;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** See {@code Policies.ringHash}. */
public record RingHash(int pointsPerWeight, boolean rescales) implements Policy {
  public static final int DEFAULT_POINTS = 256;

  private static final Logger logger = LoggerFactory.getLogger(Policy.class);
  private static final int UNSCALED_TOTAL_WEIGHT = 1024;
  private static final int UNSCALED_MEAN_WEIGHT = 8;
  private static final int MOST_POINTS = 1 << 25;

  public RingHash(int pointsPerWeight) {
    this(pointsPerWeight, /* rescales= */ true);
  }

  public RingHash {
    Checks.inRange("pointsPerWeight", pointsPerWeight, 1, 4096);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    int halvings = rescales ? halvings(pool.all()) : requireRoom(pool.all());
    int[] counts =
        pool.available().stream()
            .mapToInt(
                member -> (int) Math.max(1, ((long) member.weight() * pointsPerWeight) >> halvings))
            .toArray();
    RingPicker last = previous instanceof RingPicker ring ? ring : null;
    if (last != null && last.halvings != halvings) {
      ControlQueue.guard(
          () ->
              logger.warn(
                  "The hash ring has rescaled its weights from 1/{} to 1/{}, which moves keys between servers that stayed. Use unscaledRingHash, or weights of 8 or less, to avoid that.",
                  1L << last.halvings,
                  1L << halvings));
    } else if (last != null && last.isCurrent(pool) && Arrays.equals(last.counts, counts)) {
      return last;
    }
    return new RingPicker(pool, counts, halvings, last);
  }

  private int requireRoom(List<Member> listed) {
    long weight = MemberArrays.totalWeight(listed);
    if (weight * pointsPerWeight > MOST_POINTS) {
      throw new IllegalArgumentException(
          "An unscaled ring holds at most %d points, but a total weight of %d at %d points each needs more; use fewer points or smaller weights"
              .formatted(MOST_POINTS, weight, pointsPerWeight));
    }
    return 0;
  }

  /**
   * Returns how often to halve the weights. It counts all listed servers and only whole halvings,
   * so the answer seldom changes, and never changes with health.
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
