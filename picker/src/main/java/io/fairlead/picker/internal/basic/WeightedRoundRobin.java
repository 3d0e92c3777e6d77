package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.MemberArrays;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.HashMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * See {@code Policies.weightedRoundRobin}. The whole cycle is laid out in an array, so a pick costs
 * what plain round robin's does. A changed pool starts at a random turn, which keeps shares
 * unbiased however often it changes.
 */
public record WeightedRoundRobin() implements Policy {
  private static final int TURNS_FOR_ANY_POOL = 65_536;
  private static final int TURNS_PER_SERVER = 16;
  private static final int INDEX_BITS = 20;

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Member[] members = MemberArrays.availableIn(pool);
    int[] weights = lowestTerms(MemberArrays.weightsOf(members));
    if (previous instanceof Cycle last
        && Arrays.equals(last.members, members)
        && Arrays.equals(last.weights, weights)) {
      return last;
    }
    long length = IntStream.of(weights).asLongStream().sum();
    if (length > TURNS_FOR_ANY_POOL + (long) TURNS_PER_SERVER * members.length) {
      return new GoldenRatioPicker(AliasTable.of(pool), pool.random(), previous);
    }
    Member[] turns = interleave(members, weights, (int) length);
    return new Cycle(
        turns, members, weights, RotationPicker.randomCursor(turns.length, pool.random()));
  }

  private static int[] lowestTerms(int[] weights) {
    int divisor =
        IntStream.of(weights)
            .distinct()
            .mapToObj(BigInteger::valueOf)
            .reduce(BigInteger.ZERO, BigInteger::gcd)
            .intValue();
    return IntStream.of(weights).map(weight -> weight / divisor).toArray();
  }

  /** Spaces each member's turns evenly over the cycle, and staggers members of equal weight. */
  private static Member[] interleave(Member[] members, int[] weights, int length) {
    var peers = new HashMap<Integer, Integer>();
    IntStream.of(weights).forEach(weight -> peers.merge(weight, 1, Integer::sum));
    var placed = new HashMap<Integer, Integer>();
    var moments = new long[length];
    int filled = 0;
    for (int i = 0; i < members.length; i++) {
      int weight = weights[i];
      double offset = (placed.merge(weight, 1, Integer::sum) - 0.5) / peers.getOrDefault(weight, 1);
      for (int turn = 0; turn < weight; turn++) {
        moments[filled++] = (long) ((turn + offset) / weight * 0x1p40) << INDEX_BITS | i;
      }
    }
    Arrays.sort(moments);
    var turns = new Member[length];
    Arrays.setAll(turns, turn -> members[(int) moments[turn] & ((1 << INDEX_BITS) - 1)]);
    return turns;
  }

  private static final class Cycle extends RoundRobin.SharedRotation {
    final int[] weights;

    Cycle(Member[] turns, Member[] members, int[] weights, long start) {
      super(turns, members, start);
      this.weights = weights;
    }
  }
}
