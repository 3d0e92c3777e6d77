package io.fairlead;

import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Which members may be picked, given what their watches say.
 *
 * @param state the aggregate over members that take new traffic
 * @param healthy how many of {@code available} are healthy; the rest are only suspected
 * @param spareSuspects how many more would be available if suspected members were used
 * @param lastHealthy the only healthy member that takes new traffic, if there is just one
 * @param onTheWay how many members that take new traffic are connecting or idle
 * @param idle whether some watch is waiting to be asked to connect
 */
record PoolAvailability(
    List<Member> available,
    ConnectivityState state,
    int healthy,
    int spareSuspects,
    @Nullable Member lastHealthy,
    int onTheWay,
    boolean idle) {

  /** Assesses {@code listed}, and marks the members for which a preference is granted. */
  static PoolAvailability assess(List<Member> listed, BalancerSettings settings) {
    var states = EnumSet.noneOf(ConnectivityState.class);
    Member lastHealthy = null;
    int healthy = 0;
    int reachable = 0;
    int capacity = 0;
    int onTheWay = 0;
    boolean idle = false;
    for (Member member : listed) {
      // Trackers report while this runs, so each member's health is read once.
      MemberHealth health = member.health;
      member.assessed = health;
      idle |= health.idle();
      if (health.isHealthy() && !member.hasBeenHealthy) {
        member.hasBeenHealthy = true;
      }
      if (takesNewTraffic(member)) {
        states.add(health.state());
        capacity += member.hasBeenHealthy ? 1 : 0;
        reachable += health.reachable() ? 1 : 0;
        onTheWay += health.isOnTheWay() ? 1 : 0;
        if (health.isHealthy()) {
          healthy++;
          lastHealthy = member;
        }
      }
    }

    boolean useSuspected = !states.isEmpty() && settings.failsOpen(healthy, capacity);
    var available = new ArrayList<Member>(reachable);
    for (Member member : listed) {
      boolean usable = useSuspected ? member.assessed.reachable() : member.assessed.isHealthy();
      if (member.usable != usable) {
        member.usable = usable;
      }
      if (member.cautions.failingOpen != useSuspected) {
        member.cautions.failingOpen = useSuspected;
      }
      if (usable && takesNewTraffic(member)) {
        available.add(member);
      }
    }
    return new PoolAvailability(
        Collections.unmodifiableList(available),
        ConnectivityState.aggregate(states),
        healthy,
        reachable - available.size(),
        healthy == 1 ? lastHealthy : null,
        onTheWay,
        idle);
  }

  private static boolean takesNewTraffic(Member member) {
    return member.listing.takesNewTraffic() && !member.assessed.draining();
  }

  /** Returns whether {@code available} includes members that are only suspected. */
  boolean failingOpen() {
    return available.size() > healthy;
  }
}
