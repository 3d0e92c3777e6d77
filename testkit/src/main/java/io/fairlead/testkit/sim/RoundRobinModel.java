package io.fairlead.testkit.sim;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** See {@link Baselines#roundRobin}. */
record RoundRobinModel(List<Member> members, AtomicLong cursor) implements Picker {

  static Picker build(Pool pool, @Nullable Picker previous) {
    List<Member> members = pool.available();
    if (previous instanceof RoundRobinModel last) {
      String due = last.memberAt(last.cursor.get()).id();
      long passed = members.stream().filter(member -> member.id().compareTo(due) < 0).count();
      return new RoundRobinModel(members, new AtomicLong(passed));
    }
    return new RoundRobinModel(members, new AtomicLong(pool.random().nextInt(members.size())));
  }

  @Override
  public @Nullable Member pick(Request request) {
    long turn = cursor.getAndIncrement();
    for (int i = 0; i < members.size(); i++) {
      Member member = memberAt(turn + i);
      if (!request.excludes(member)) {
        return member;
      }
    }
    return null;
  }

  private Member memberAt(long turn) {
    return members.get(Math.floorMod(turn, members.size()));
  }
}
