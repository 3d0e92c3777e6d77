package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns a picker's answer into the member that gets the call. Part of one {@link BalancerSnapshot}.
 *
 * <p>Nearly always the picker's answer stands. Otherwise the picker is asked again with exclusions,
 * so that the policy's zones, tiers and key order still decide. The standard is lowered step by
 * step, and the last step is a second picker that also knows the suspected members.
 */
final class MemberChoice {
  /** A picker that ignores exclusions usually moves on by itself within a few picks. */
  private static final int REDRAWS = 4;

  final Picker picker;
  private final PoolAvailability availability;
  private final boolean failsClosed;
  private final boolean stranded;
  private final Runnable requestSuspects;

  /** Built only once a call needs it, since it doubles the cost of a build. */
  volatile @Nullable Picker withSuspects;

  private volatile boolean askedForSuspects;
  private volatile boolean refusedSuspects;

  /**
   * @param stranded whether a failed build has left a picker that knows no available member
   * @param requestSuspects asks the control queue to set {@link #withSuspects}
   */
  MemberChoice(
      Picker picker,
      PoolAvailability availability,
      boolean failsClosed,
      boolean stranded,
      Runnable requestSuspects) {
    this.picker = picker;
    this.availability = availability;
    this.failsClosed = failsClosed;
    this.stranded = stranded;
    this.requestSuspects = requestSuspects;
  }

  /** Returns the member for {@code request}, given the picker's {@code first} answer. */
  @Nullable Member confirmOrReplace(Request request, @Nullable Member first) {
    if (!request.allowsLastResort() && availability.healthy() == 0) {
      return null;
    } else if (first == null) {
      return lastResort(request, null);
    } else if (stranded) {
      return request.excludes(first.id()) ? null : first;
    }
    Member member =
        firstThatMeets(
            request.isRetry() ? PickStrictness.LAST_CALL_WORKED : PickStrictness.NOT_BUSY_ON_TRIAL,
            request,
            first);
    if (member != null || !request.allowsLastResort()) {
      return member;
    }
    member =
        request.isRetry() ? firstThatMeets(PickStrictness.NOT_BUSY_ON_TRIAL, request, first) : null;
    member = member == null ? firstThatMeets(PickStrictness.NOT_PAUSED, request, first) : member;
    member =
        member == null && !request.isRetry()
            ? firstThatMeets(PickStrictness.NOT_WITHDRAWN, request, first)
            : member;
    return member == null ? lastResort(request, first) : member;
  }

  private @Nullable Member firstThatMeets(PickStrictness standard, Request request, Member first) {
    if (suits(first, standard, request)) {
      return first;
    }
    Request narrowed = request.holdingTo(standard);
    for (int draw = 0; draw < REDRAWS; draw++) {
      Member member = picker.pick(narrowed);
      if (member == null || suits(member, standard, request)) {
        return member;
      }
    }
    if (suits(first, PickStrictness.NOT_WITHDRAWN, request)) {
      return null; // the picker insists on a member that can take the call, and may have its
      // reasons
    }
    // The picker ignores exclusions, so the balancer has to choose for it.
    List<Member> available = availability.available();
    int start = request.excludes(first.id()) ? 0 : first.position();
    for (int i = 0; i < available.size(); i++) {
      Member member = available.get((start + i) % available.size());
      if (!narrowed.excludes(member)) {
        return member;
      }
    }
    return null;
  }

  /** Limits are not checked here. Starting the call checks them atomically. */
  private static boolean suits(Member member, PickStrictness standard, Request request) {
    return !request.excludes(member.id()) && standard.isMetBy(member);
  }

  /**
   * Returns a suspected member for a retry, or for a first attempt when every member of the picker
   * has just been ejected.
   */
  private @Nullable Member lastResort(Request request, @Nullable Member withdrawn) {
    if (!request.allowsLastResort() || (request.hasExclusions() && !request.isRetry())) {
      return null;
    } else if (!request.isRetry() && (failsClosed || withdrawn == null)) {
      // Trackers hear of this, and may give the suspected servers an early trial.
      if (availability.spareSuspects() > 0 && !refusedSuspects) {
        refusedSuspects = true;
      }
      return null;
    } else if (failsClosed) {
      return null;
    } else if (withdrawn != null && isSuspectFor(request, withdrawn)) {
      return withdrawn; // the pending rebuild will fail open
    } else if (availability.spareSuspects() == 0) {
      return null;
    }
    if (withSuspects == null) {
      askedForSuspects = true;
      ControlQueue.hurry(requestSuspects);
    }
    Picker wider = withSuspects;
    Member member = wider == null ? null : wider.pick(request);
    return member != null && isSuspectFor(request, member) ? member : null;
  }

  private static boolean isSuspectFor(Request request, Member member) {
    return member.health.reachable()
        && member.takesNewTraffic()
        && !member.removed
        && !(request.isRetry() && member.cautions.pauseLeftNanos() > 0)
        && member.cautions.withdrawnBy == null
        && !request.excludes(member.id());
  }

  boolean isBuildingSuspects() {
    return askedForSuspects && withSuspects == null;
  }

  boolean hasRefusedSuspects() {
    return refusedSuspects;
  }
}
