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
    ConnectivityState state = ConnectivityState.READY;
    String tracker = "";
    String reason = "";
    int worstRank = 0;
    boolean reachable = true;
    boolean draining = false;
    boolean idle = false;
    for (MemberWatch watch : watches) {
      MemberWatch.Finding finding = watch.finding();
      int rank = BEST_TO_WORST.indexOf(finding.state());
      if (rank > worstRank) {
        state = finding.state();
        tracker = watch.tracker.name();
        reason = finding.reason();
        worstRank = rank;
      }
      reachable &= rank == 0 || watch.tracker.advisory();
      draining |= finding.draining();
      idle |= finding.idle();
    }
    // Always a new object, so that a CAS on a member's health cannot mistake an old value for it.
    return new MemberHealth(state, tracker, reason, reachable, draining, idle);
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
