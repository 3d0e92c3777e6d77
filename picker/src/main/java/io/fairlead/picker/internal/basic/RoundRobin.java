package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.roundRobin}. */
public record RoundRobin() implements QuickPolicy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Member[] members = MemberArrays.availableIn(pool);
    if (previous instanceof SharedRotation last) {
      return Arrays.equals(last.turns, members)
          ? last
          : new SharedRotation(members, members, last.carryOver(last.cursor.get(), members));
    }
    return new SharedRotation(
        members, members, RotationPicker.randomCursor(members.length, pool.random()));
  }

  /** One cursor for all threads. */
  static class SharedRotation extends RotationPicker {
    private final AtomicLong cursor;

    SharedRotation(Member[] turns, Member[] members, long start) {
      super(turns, members);
      cursor = new AtomicLong(start);
    }

    @Override
    final long advance() {
      return cursor.getAndAdd(step);
    }
  }
}
