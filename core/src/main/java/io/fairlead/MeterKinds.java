package io.fairlead;

import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;

/** Finds the meters that no policy asks for any more, so that calls stop paying for them. */
final class MeterKinds {
  private Set<Object> attached = newIdentitySet();
  private Set<Object> wanted = newIdentitySet();

  void want(Object kind) {
    wanted.add(kind);
  }

  /** Drops every kind of meter that has not been wanted since the last sweep. */
  void sweep(List<Member> members) {
    if (!wanted.containsAll(attached)) {
      members.forEach(member -> member.meters = member.meters.retaining(wanted));
    }
    attached = wanted;
    wanted = newIdentitySet();
  }

  private static Set<Object> newIdentitySet() {
    return Collections.newSetFromMap(new IdentityHashMap<>(2));
  }
}
