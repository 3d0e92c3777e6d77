package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.stripedRoundRobin}. */
public record StripedRoundRobin() implements QuickPolicy {
  private static final int STRIPES =
      Integer.highestOneBit(
          Math.min(256, Math.max(16, 4 * Runtime.getRuntime().availableProcessors())));

  /** Longs between cursors: two cache lines, since processors fetch them in pairs. */
  private static final int SPACING = 16;

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Member[] members = MemberArrays.availableIn(pool);
    if (previous instanceof Stripes last && Arrays.equals(last.turns, members)) {
      return last;
    }
    var stripes = new Stripes(members);
    for (int stripe = 0; stripe < STRIPES; stripe++) {
      int at = indexOf(stripe);
      stripes.cursors.set(
          at,
          previous instanceof Stripes last
              ? last.carryOver(last.cursors.get(at), members)
              : RotationPicker.randomCursor(members.length, pool.random()));
    }
    return stripes;
  }

  /** Leaves the first line to the array's length, which every thread reads. */
  private static int indexOf(int stripe) {
    return (stripe + 1) * SPACING;
  }

  private static final class Stripes extends RotationPicker {
    final AtomicLongArray cursors = new AtomicLongArray(indexOf(STRIPES));

    Stripes(Member[] turns) {
      super(turns, turns);
    }

    @Override
    long advance() {
      int stripe = (int) Thread.currentThread().getId() & (STRIPES - 1);
      return cursors.getAndAdd(indexOf(stripe), step);
    }
  }
}
