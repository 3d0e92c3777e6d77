package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Everything that the call path reads of a balancer, published by one volatile write. */
final class BalancerSnapshot {
  final Picker picker;
  final BalancerSettings settings;

  /** Whether starting a call involves a limit or a default timeout. */
  final boolean limited;

  final @Nullable AdaptiveLimit adaptiveLimit;
  final ConnectivityState state;
  final boolean hasList;
  final PoolAvailability availability;
  final MemberChoice choice;

  /** The policy's error if it has one, and otherwise the source's. */
  final @Nullable Throwable error;

  private final List<Member> listed;

  // Found at most a few times, by racing threads, since an outage may refuse many calls.
  private @Nullable String diagnosis;

  BalancerSnapshot(
      Picker picker,
      MemberChoice choice,
      @Nullable AdaptiveLimit adaptiveLimit,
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
    this.choice = choice;
    this.adaptiveLimit = adaptiveLimit;
    this.error = error;
  }

  /** Returns this snapshot with {@code wrapper} in place of its picker. */
  BalancerSnapshot withPicker(Picker wrapper) {
    var copy =
        new BalancerSnapshot(
            wrapper, choice, adaptiveLimit, settings, state, hasList, listed, availability, error);
    copy.diagnosis = diagnosis;
    return copy;
  }

  /** Asks the picker, and holds it to the request's exclusions and to news since it was built. */
  @Nullable Member pick(Request request) {
    Member member = picker.pick(request);
    return member != null && !member.hasCautions() && request.takesAnyOffer()
        ? member
        : choice.confirmOrReplace(request, member);
  }

  /** Returns why {@link #pick} found no server for {@code request}. */
  NoServerException refusal(Request request) {
    if (state == ConnectivityState.SHUTDOWN) {
      return refusal(Reason.CLOSED, diagnosis());
    }
    if (request.isRetry() && choice.isBuildingSuspects()) {
      return NoServerException.whileBuilding(
          refusalMessage("a picker over the suspected servers is being built"));
    }
    boolean onTheWay = hasList ? availability.onTheWay() > 0 || awaitsRebuild() : error == null;
    String why = diagnosis();
    if (!availability.available().isEmpty()) {
      why =
          "the policy offers none of the %d available for %s%s"
              .formatted(availability.available().size(), request, why.isEmpty() ? "" : "; " + why);
    }
    return refusal(onTheWay ? Reason.CONNECTING : Reason.UNAVAILABLE, why);
  }

  /** A picker all of whose members have been withdrawn is about to be replaced. */
  private boolean awaitsRebuild() {
    List<Member> available = availability.available();
    return !available.isEmpty() && error == null && available.get(0).cautions.isWithdrawn();
  }

  NoServerException refusal(Reason reason, String why) {
    return new NoServerException(reason, refusalMessage(why), error);
  }

  String refusalMessage(String why) {
    return "No server in " + Checks.quote(settings.name()) + ": " + why;
  }

  /** Returns why {@code member} gets few calls or none, or the empty string. */
  String explain(Member member) {
    MemberHealth health = member.health;
    if (!health.isHealthy()) {
      return health.why();
    } else if (!member.takesNewTraffic()) {
      return member.weight() == 0 ? "weight 0" : "draining";
    }
    long rest = member.cautions.pauseLeftNanos();
    if (rest > 0) {
      return "it is overloaded, and has asked for a pause of "
          + Duration.ofNanos(rest).toMillis()
          + " ms more";
    } else if (member.isOnTrial()) {
      return "it is on trial after an ejection";
    } else if (member.isAtCeiling(/* retry= */ false)
        || member.inFlight() >= settings.maxInFlightPerServer()) {
      return "it has as many calls in flight as it can take";
    }
    try {
      return requireNonNull(picker.explain(member));
    } catch (RuntimeException e) {
      return "the policy cannot say (" + e + ")";
    }
  }

  /** Works the diagnosis out from the members as they are now. */
  String diagnose() {
    return BalancerDiagnosis.of(state, hasList, listed, availability.failingOpen(), error);
  }

  /** Returns what is wrong, for people; empty if nothing is. */
  String diagnosis() {
    String known = diagnosis;
    if (known == null) {
      diagnosis = known = diagnose();
    }
    return known;
  }
}
