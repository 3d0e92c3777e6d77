package io.fairlead.picker.internal;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a uniform fraction into a weighted choice in constant time, by Walker's alias method: each
 * member has an equal slot, and gives the part of it that it has not earned to one heavier member.
 */
public final class AliasTable {
  private static final int REDRAWS = 8;

  public final Member[] members;
  private final double[] weights;

  /** How much of each slot its owner keeps; null if all weights are equal. */
  private final long @Nullable [] kept;

  /** For each slot, its owner and then its alias. */
  private final int[] owners;

  public AliasTable(Member[] members, double[] weights) {
    this.members = members;
    this.weights = weights;
    boolean equal = Arrays.stream(weights).allMatch(weight -> weight == weights[0]);
    owners = new int[equal ? 0 : 2 * members.length];
    kept = equal ? null : fill(weights, owners);
  }

  /** Returns a table of the available members by their listed weights. */
  public static AliasTable of(Pool pool) {
    Member[] members = MemberArrays.availableIn(pool);
    return new AliasTable(members, Stream.of(members).mapToDouble(Member::weight).toArray());
  }

  private static long[] fill(double[] weights, int[] owners) {
    int count = weights.length;
    double mean = Arrays.stream(weights).sum() / count;
    double[] slots = Arrays.stream(weights).map(weight -> weight / mean).toArray();
    var kept = new long[count];
    Arrays.fill(kept, Long.MAX_VALUE);
    Arrays.setAll(owners, i -> i / 2);

    var light = new ArrayDeque<Integer>();
    var heavy = new ArrayDeque<Integer>();
    for (int i = 0; i < count; i++) {
      (slots[i] < 1 ? light : heavy).add(i);
    }
    while (!light.isEmpty() && !heavy.isEmpty()) {
      int giver = light.remove();
      int taker = heavy.remove();
      kept[giver] = (long) (slots[giver] * 0x1p63);
      owners[2 * giver + 1] = taker;
      slots[taker] -= 1 - slots[giver];
      (slots[taker] < 1 ? light : heavy).add(taker);
    }
    return kept;
  }

  public int indexAt(long fraction) {
    int slot = Fractions.slot(fraction, members.length);
    if (kept == null) {
      return slot;
    }
    // The sign bit chooses, since a branch here would be mispredicted half the time.
    long excess = kept[slot] - Fractions.withinSlot(fraction, members.length);
    return owners[2 * slot + (int) (excess >>> 63)];
  }

  public Member memberAt(long fraction) {
    return members[indexAt(fraction)];
  }

  /** Draws by weight among the members that {@code request} allows. */
  public @Nullable Member draw(Request request, RandomGenerator random) {
    Member member = memberAt(random.nextLong());
    return request.excludes(member) ? redraw(request, random) : member;
  }

  private @Nullable Member redraw(Request request, RandomGenerator random) {
    for (int i = 0; i < REDRAWS; i++) {
      Member member = memberAt(random.nextLong());
      if (!request.excludes(member)) {
        return member;
      }
    }
    Member chosen = null;
    double seen = 0;
    for (int i = 0; i < members.length; i++) {
      if (!request.excludes(members[i])) {
        seen += weights[i];
        chosen = random.nextDouble() * seen <= weights[i] ? members[i] : chosen;
      }
    }
    return chosen;
  }
}
