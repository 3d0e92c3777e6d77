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
 * @param failingOpen whether {@code available} includes members that are only suspected
 * @param lastHealthy the only healthy member that takes new traffic, if there is just one
 * @param onTheWay whether some member that takes new traffic is connecting or idle
 * @param idle whether some watch is waiting to be asked to connect
 */
record PoolAvailability(
    List<Member> available,
    ConnectivityState state,
    boolean failingOpen,
    @Nullable Member lastHealthy,
    boolean onTheWay,
    boolean idle) {

  /** Assesses {@code listed}, and marks the members for which a preference is granted. */
  static PoolAvailability assess(List<Member> listed, BalancerSettings settings) {
    var healthy = new ArrayList<Member>(listed.size());
    var states = EnumSet.noneOf(ConnectivityState.class);
    int eligible = 0;
    boolean onTheWay = false;
    boolean idle = false;
    for (Member member : listed) {
      MemberHealth health = member.health;
      idle |= health.idle();
      if (member.takesNewTraffic()) {
        eligible++;
        states.add(health.state());
        onTheWay |= health.isOnTheWay();
        if (health.isHealthy()) {
          healthy.add(member);
        }
      }
    }

    boolean useSuspected = eligible > 0 && settings.failsOpen(healthy.size(), eligible);
    var available = new ArrayList<Member>(eligible);
    for (Member member : listed) {
      boolean usable = useSuspected ? member.health.reachable() : member.health.isHealthy();
      if (member.usable != usable) {
        member.usable = usable;
      }
      if (usable && member.takesNewTraffic()) {
        available.add(member);
      }
    }
    return new PoolAvailability(
        Collections.unmodifiableList(available),
        ConnectivityState.aggregate(states),
        available.size() > healthy.size(),
        healthy.size() == 1 ? healthy.get(0) : null,
        onTheWay,
        idle);
  }
}
