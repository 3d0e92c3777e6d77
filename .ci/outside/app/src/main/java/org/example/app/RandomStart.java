package org.example.app;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import java.util.List;

/** A user's own policy: the first server that is not excluded, from a random start. */
final class RandomStart implements Policy {
  @Override
  public Picker build(Pool pool, Picker previous) {
    List<Member> members = pool.available();
    return request -> {
      int start = pool.random().nextInt(members.size());
      for (int i = 0; i < members.size(); i++) {
        Member member = members.get((start + i) % members.size());
        if (!request.excludes(member)) {
          return member;
        }
      }
      return null;
    };
  }
}
