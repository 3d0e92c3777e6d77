package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Request;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Goes round an array of members with one or more cursors.
 *
 * <p>A cursor is a {@linkplain Fractions fraction} of the way round, so a pick is one atomic add
 * and one multiplication, and overflow is merely the end of a lap.
 */
abstract class RotationPicker implements Picker {
  private static final int SKIPS = 8;

  final Member[] turns;
  final long step;

  /** Each member once. A weighted cycle can have many thousands of turns for two members. */
  final Member[] members;

  RotationPicker(Member[] turns, Member[] members) {
    this.members = members;
    this.turns = turns;
    this.step = Fractions.width(turns.length);
  }

  /** Returns the calling thread's cursor, and moves it on. */
  abstract long advance();

  @Override
  public final @Nullable Member pick(Request request) {
    // Everything is read before the atomic add, since reads after it wait for it.
    Member[] order = turns;
    int count = order.length;
    return request.hasExclusions() ? pickAllowed(request) : order[Fractions.slot(advance(), count)];
  }

  /** Uses up the turns it passes, so that an excluded member's neighbour is not picked twice. */
  private @Nullable Member pickAllowed(Request request) {
    int turn = 0;
    for (int i = 0; i < SKIPS; i++) {
      turn = Fractions.slot(advance(), turns.length);
      if (!request.excludes(turns[turn])) {
        return turns[turn];
      }
    }
    return MemberArrays.firstAllowed(members, turn % members.length, request);
  }

  /**
   * Returns the cursor over {@code next} that goes on from {@code cursor} over this rotation. It
   * goes on from the last id picked. Keeping the index instead would let a flapping server starve
   * the others.
   */
  final long carryOver(long cursor, Member[] next) {
    Member last = turns[Fractions.slot(cursor - step, turns.length)];
    int found = Arrays.binarySearch(next, last, MemberArrays.BY_ID);
    int after = found >= 0 ? found + 1 : -found - 1;
    return Fractions.middle(after % next.length, next.length);
  }

  static long randomCursor(int turns, RandomGenerator random) {
    return Fractions.middle(random.nextInt(turns), turns);
  }
}
