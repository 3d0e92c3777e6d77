package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.Pool.Meter;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;

/** Finds the meters that no policy asks for any more, so that calls stop paying for them. */
final class MeterRetention {
  private final Set<Object> wanted = Collections.newSetFromMap(new IdentityHashMap<>(2));

  /**
   * Returns the meter of that {@code kind} on {@code member}, and keeps it through the next sweep.
   */
  Meter want(Member member, Pool.MeterKind<?> kind) {
    wanted.add(kind);
    int index = member.meters.indexOf(kind);
    if (index < 0) {
      member.meters = member.meters.plus(kind, requireNonNull(kind.factory.apply(member), "meter"));
      index = member.meters.indexOf(kind);
    }
    member.metersWanted |= 1 << index; // beyond 32 meters, an unused one may be kept
    return member.meters.get(index);
  }

  /**
   * Drops the meters that no build has asked for since the last sweep. A policy asks for none on a
   * member that is down, so such a member keeps every kind that was asked for on any other.
   */
  void sweep(List<Member> members) {
    for (Member member : members) {
      MemberMeters meters = member.meters;
      int bits = member.metersWanted;
      member.metersWanted = 0;
      MemberMeters kept =
          meters.retaining(
              index ->
                  bits == 0 ? wanted.contains(meters.kindOf(index)) : (bits & (1 << index)) != 0);
      if (kept != meters) {
        member.meters = kept;
      }
    }
    wanted.clear();
  }

  /** Undoes the requests since the last sweep, so that the next sweep may drop those meters. */
  void forgetWants(List<Member> members) {
    members.forEach(member -> member.metersWanted = 0);
    wanted.clear();
  }
}
