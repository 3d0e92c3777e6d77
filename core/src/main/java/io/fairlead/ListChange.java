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
   * would refuse calls if no usable server stays. In a small pool it would also spill calls to
   * another tier or side, to save only the moment that a small build takes.
   */
  private boolean swapsAtomically(List<Member> current) {
    return listings.size()
            > current.stream().filter(member -> listings.containsKey(member.id())).count()
        && (current.size() <= RebuildPacer.SMALL_POOL
            || current.stream().noneMatch(member -> member.usable && !drops(member)));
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
