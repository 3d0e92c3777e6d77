package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Arrays;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.latencyWeighted}. */
public record LatencyWeighted(Duration refresh) implements QuickPolicy {
  /** The least part of an even share, which keeps samples coming from a server that may recover. */
  private static final double FLOOR = 0.01;

  public LatencyWeighted {
    Checks.positive("refresh", refresh);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    pool.rebuildAfter(refresh);
    Member[] members = MemberArrays.availableIn(pool);
    long[] latencies = Stream.of(members).mapToLong(Member::latencyNanos).toArray();
    double typicalSpeed =
        LongStream.of(latencies)
            .filter(nanos -> nanos > 0)
            .mapToDouble(nanos -> 1.0 / nanos)
            .average()
            .orElse(1);

    var scores = new double[members.length];
    for (int i = 0; i < scores.length; i++) {
      double speed = latencies[i] > 0 ? 1.0 / latencies[i] : typicalSpeed;
      scores[i] = speed * Math.pow(1 - members[i].recentFailureRate(), 4);
    }
    double floor = Math.max(Double.MIN_NORMAL, FLOOR * Arrays.stream(scores).sum() / scores.length);
    Arrays.setAll(scores, i -> members[i].weight() * Math.max(floor, scores[i]));
    return new WeightedRandom.RandomPicker(new AliasTable(members, scores), pool.random());
  }
}
