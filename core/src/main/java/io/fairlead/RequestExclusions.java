package io.fairlead;

import io.fairlead.support.Checks;
import java.util.Arrays;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The servers that a request must not go to: some by id, and perhaps all outside a set, and all
 * that are full.
 */
final class RequestExclusions {
  static final RequestExclusions NONE =
      new RequestExclusions(new String[0], null, Member.UNLIMITED);

  // A retry excludes a handful, for which a scan beats a set.
  private final String[] ids;
  private final @Nullable Set<String> eligible;
  private final int inFlightLimit;

  private RequestExclusions(String[] ids, @Nullable Set<String> eligible, int inFlightLimit) {
    this.ids = ids;
    this.eligible = eligible;
    this.inFlightLimit = inFlightLimit;
  }

  RequestExclusions plus(String id) {
    String[] more = Arrays.copyOf(ids, ids.length + 1);
    more[ids.length] = id;
    return new RequestExclusions(more, eligible, inFlightLimit);
  }

  RequestExclusions plusAllBut(Set<String> kept) {
    Set<String> both =
        eligible == null
            ? Set.copyOf(kept)
            : kept.stream().filter(eligible::contains).collect(Collectors.toSet());
    return new RequestExclusions(ids, both, inFlightLimit);
  }

  RequestExclusions plusMembersAt(int limit) {
    return new RequestExclusions(ids, eligible, limit);
  }

  boolean contains(Member member) {
    return member.inFlight() >= inFlightLimit || contains(member.id());
  }

  boolean contains(String id) {
    for (String excluded : ids) {
      if (excluded.equals(id)) {
        return true;
      }
    }
    return eligible != null && !eligible.contains(id);
  }

  @Override
  public String toString() {
    return Arrays.stream(ids).map(Checks::quote).toList()
        + (eligible == null ? "" : " and all but " + eligible.size());
  }
}
