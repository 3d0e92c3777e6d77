package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Everything that the call path reads of a balancer, published by one volatile write. */
final class BalancerSnapshot {
  final Picker picker;
  final BalancerSettings settings;
  final boolean limited;
  final ConnectivityState state;
  final boolean hasList;
  final @Nullable Member lastHealthy;

  /** The policy's error if it has one, and otherwise the source's. */
  final @Nullable Throwable error;

  private final List<Member> listed;
  private final PoolAvailability availability;

  // Found at most a few times, by racing threads, since an outage may refuse many calls.
  private @Nullable String diagnosis;

  BalancerSnapshot(
      Picker picker,
      BalancerSettings settings,
      ConnectivityState state,
      boolean hasList,
      List<Member> listed,
      PoolAvailability availability,
      @Nullable Throwable error) {
    this.picker = picker;
    this.settings = settings;
    this.limited = settings.hasLimits();
    this.state = state;
    this.hasList = hasList;
    this.listed = listed;
    this.availability = availability;
    this.lastHealthy = availability.lastHealthy();
    this.error = error;
  }

  /** Asks the picker, and holds it to the request's exclusions. */
  @Nullable Member pick(Request request) {
    Member member = picker.pick(request);
    return member != null && request.excludes(member) ? replace(member, request) : member;
  }

  private @Nullable Member replace(Member excluded, Request request) {
    if (!request.excludes(excluded.id())) {
      return excluded; // it filled up after the picker looked, which the caller's CAS will find
    }
    return availability.available().stream()
        .filter(member -> !request.excludes(member))
        .findFirst()
        .orElse(null);
  }

  /** Returns why {@link #pick} found no server for {@code request}. */
  NoServerException refusal(Request request) {
    if (state == ConnectivityState.SHUTDOWN) {
      return refusal(Reason.CLOSED, diagnosis());
    }
    boolean onTheWay = hasList ? availability.onTheWay() : error == null;
    String why = diagnosis();
    if (!availability.available().isEmpty()) {
      why =
          "the policy offers none of the %d available for %s%s"
              .formatted(availability.available().size(), request, why.isEmpty() ? "" : "; " + why);
    }
    return refusal(onTheWay ? Reason.CONNECTING : Reason.UNAVAILABLE, why);
  }

  NoServerException refusal(Reason reason, String why) {
    String message = "No server in " + Checks.quote(settings.name()) + ": " + why;
    return new NoServerException(reason, message, reason == Reason.OVERLOADED ? null : error);
  }

  /** Returns why {@code member} gets few calls or none, or the empty string. */
  String explain(Member member) {
    MemberHealth health = member.health;
    if (!health.isHealthy()) {
      return health.why();
    } else if (!member.takesNewTraffic()) {
      return member.weight() == 0 ? "weight 0" : "draining";
    }
    try {
      return requireNonNull(picker.explain(member));
    } catch (RuntimeException e) {
      return "the policy cannot say (" + e + ")";
    }
  }

  /** Returns what is wrong, for people; empty if nothing is. */
  String diagnosis() {
    String known = diagnosis;
    if (known == null) {
      diagnosis =
          known = BalancerDiagnosis.of(state, hasList, listed, availability.failingOpen(), error);
    }
    return known;
  }
}
