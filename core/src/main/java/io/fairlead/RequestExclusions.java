package io.fairlead;

import io.fairlead.support.Checks;
import java.util.Arrays;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The servers that a request must not go to: by id, for being outside a set, for being full, or for
 * falling short of a standard.
 */
final class RequestExclusions {
  static final RequestExclusions NONE =
      new RequestExclusions(new String[0], null, Member.UNLIMITED, Ceilings.IGNORED, null);

  /** Which of the ceilings that an adaptive limit has learned for each server bind the request. */
  enum Ceilings {
    IGNORED,
    FOR_FIRST_ATTEMPTS,
    FOR_RETRIES;

    boolean areReachedBy(Member member) {
      return this != IGNORED && member.isAtCeiling(this == FOR_RETRIES);
    }
  }

  // A retry excludes a handful, for which a scan beats a set.
  private final String[] ids;
  private final @Nullable Set<String> eligible;
  private final int inFlightLimit;
  private final Ceilings ceilings;
  private final @Nullable PickStrictness standard;

  private RequestExclusions(
      String[] ids,
      @Nullable Set<String> eligible,
      int inFlightLimit,
      Ceilings ceilings,
      @Nullable PickStrictness standard) {
    this.ceilings = ceilings;
    this.standard = standard;
    this.ids = ids;
    this.eligible = eligible;
    this.inFlightLimit = inFlightLimit;
  }

  RequestExclusions plus(String id) {
    String[] more = Arrays.copyOf(ids, ids.length + 1);
    more[ids.length] = id;
    return new RequestExclusions(more, eligible, inFlightLimit, ceilings, standard);
  }

  RequestExclusions plusAllBut(Set<String> kept) {
    Set<String> both =
        eligible == null
            ? Set.copyOf(kept)
            : kept.stream().filter(eligible::contains).collect(Collectors.toSet());
    return new RequestExclusions(ids, both, inFlightLimit, ceilings, standard);
  }

  RequestExclusions plusMembersAt(int limit, Ceilings binding) {
    return new RequestExclusions(ids, eligible, limit, binding, standard);
  }

  RequestExclusions plusMembersBelow(PickStrictness required) {
    return new RequestExclusions(ids, eligible, inFlightLimit, ceilings, required);
  }

  boolean contains(Member member) {
    return member.inFlight() >= inFlightLimit
        || ceilings.areReachedBy(member)
        || contains(member.id())
        || (standard != null && !standard.isMetBy(member));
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
