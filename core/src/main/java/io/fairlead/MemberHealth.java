package io.fairlead;

import io.fairlead.support.Checks;
import java.util.List;

/**
 * What a member's watches say together.
 *
 * @param tracker the tracker that holds the member out, or empty
 * @param reachable whether every tracker that is more than advisory says READY
 * @param idle whether a watch is waiting to be asked to connect
 */
record MemberHealth(
    ConnectivityState state,
    String tracker,
    String reason,
    boolean reachable,
    boolean draining,
    boolean idle) {

  static final MemberHealth HEALTHY =
      new MemberHealth(ConnectivityState.READY, "", "", true, false, false);

  private static final List<ConnectivityState> BEST_TO_WORST =
      List.of(
          ConnectivityState.READY,
          ConnectivityState.IDLE,
          ConnectivityState.CONNECTING,
          ConnectivityState.TRANSIENT_FAILURE);

  static MemberHealth of(MemberWatch[] watches) {
    MemberWatch worst = null;
    int worstRank = 0;
    boolean reachable = true;
    boolean draining = false;
    boolean idle = false;
    for (MemberWatch watch : watches) {
      int rank = BEST_TO_WORST.indexOf(watch.state);
      if (rank > worstRank) {
        worst = watch;
        worstRank = rank;
      }
      reachable &= rank == 0 || watch.tracker.advisory();
      draining |= watch.draining;
      idle |= watch.idle;
    }
    if (worst == null) {
      return draining
          ? new MemberHealth(ConnectivityState.READY, "", "", true, true, false)
          : HEALTHY;
    }
    return new MemberHealth(
        worst.state, worst.tracker.name(), worst.reason, reachable, draining, idle);
  }

  boolean isHealthy() {
    return state == ConnectivityState.READY;
  }

  boolean isOnTheWay() {
    return state == ConnectivityState.CONNECTING || state == ConnectivityState.IDLE;
  }

  /** Returns the tracker and its reason, for people. */
  String why() {
    return Checks.printable(reason.isEmpty() ? tracker : tracker + ": " + reason);
  }
}
