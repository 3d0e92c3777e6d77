package io.fairlead.picker;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** See {@link Policies#roundRobin}. */
record RoundRobin() implements Policy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Member[] members = Members.availableIn(pool);
    if (previous instanceof SharedRotation last) {
      return Arrays.equals(last.turns, members)
          ? last
          : new SharedRotation(members, last.carryOver(last.cursor.get(), members));
    }
    return new SharedRotation(members, Rotation.randomCursor(members.length, pool.random()));
  }

  /** One cursor for all threads. */
  static class SharedRotation extends Rotation {
    private final AtomicLong cursor;

    SharedRotation(Member[] turns, long start) {
      super(turns);
      cursor = new AtomicLong(start);
    }

    @Override
    final long advance() {
      return cursor.getAndAdd(step);
    }
  }
}
