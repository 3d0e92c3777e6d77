package io.fairlead;

import java.util.List;
import java.util.Map;

/**
 * A checked server list on its way through the control queue. The members that it drops get no new
 * calls from the moment it is made, however long the queue and the rebuild take.
 */
final class ListChange {
  final Map<String, ListedServer> listings;

  /** Whether the balancer has taken this list. Guarded by the control queue. */
  boolean applied;

  private final List<Member> withdrawn;

  ListChange(Map<String, ListedServer> listings, List<Member> current) {
    this.listings = listings;

    this.withdrawn =
        swapsAtomically(current) ? List.of() : current.stream().filter(this::drops).toList();
    for (Member member : withdrawn) {
      member.cautions.withdrawnBy = this;
      member.raise(MemberCautions.STALE);
    }
  }

  private boolean drops(Member member) {
    ListedServer listing = listings.get(member.id());
    return listing == null || (!listing.takesNewTraffic() && member.listing.takesNewTraffic());
  }

  /**
   * Returns whether the old servers must serve until their replacements can. Withdrawing them first
   * would refuse calls if no usable server stays. A small pool rebuilds quickly, and withdrawing
   * early would send calls to another tier or side meanwhile.
   */
  private boolean swapsAtomically(List<Member> current) {
    long keeping =
        current.stream()
            .filter(member -> member.listing.takesNewTraffic() && !drops(member))
            .count();
    long wanted = listings.values().stream().filter(ListedServer::takesNewTraffic).count();
    boolean anyStays =
        current.stream()
            .anyMatch(member -> member.usable && !member.cautions.isWithdrawn() && !drops(member));
    return wanted > 0
        && (!anyStays || (wanted > keeping && current.size() <= RebuildPacer.SMALL_POOL));
  }

  /** Lifts the marks, once the list has been applied, superseded or dropped. */
  void release() {
    for (Member member : withdrawn) {
      if (equals(member.cautions.withdrawnBy)) {
        member.cautions.withdrawnBy = null;
      }
    }
  }
}
