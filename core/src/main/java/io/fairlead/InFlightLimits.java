package io.fairlead;

import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Starts calls within a balancer's limits on calls in flight, which no race can exceed. */
final class InFlightLimits {
  private InFlightLimits() {}

  /** Starts a call on {@code member}, or returns null if it or the balancer is full. */
  static <S extends Server> @Nullable Lease<S> tryStart(
      BalancerSnapshot snapshot, Member member, Request request) {
    int totalLimit = snapshot.settings.maxInFlight();
    int serverLimit = serverLimit(snapshot, request);
    if (totalLimit == Member.UNLIMITED) {
      return member.tryStart(request, serverLimit, /* holdsPermit= */ false);
    }
    // Looking first keeps a doomed call from holding a permit that another could have used.
    if (member.inFlight() >= serverLimit
        || !member.context.tryTakePermit(request.isExempt() ? Member.UNLIMITED : totalLimit)) {
      return null;
    }
    Lease<S> lease = member.tryStart(request, serverLimit, /* holdsPermit= */ true);
    if (lease == null) {
      member.context.permitsTaken.decrementAndGet();
    }
    return lease;
  }

  /** Starts a call on {@code first}, or if that is full on the policy's choice among the rest. */
  static <S extends Server> @Nullable Lease<S> tryStartAnywhere(
      BalancerSnapshot snapshot, Member first, Request request) {
    Member member = first;
    Request narrowed = request;
    while (true) {
      Lease<S> lease = tryStart(snapshot, member, request);
      if (lease != null || isFull(snapshot, member.context, request)) {
        return lease;
      }
      int limit = serverLimit(snapshot, request);
      if (member.isSealed() || (member.inFlight() >= limit && narrowed != request)) {
        // Naming each member that is full twice bounds the search, even if the picker is deaf.
        narrowed = narrowed.excluding(member.server());
      } else {
        narrowed = narrowed.excludingMembersAt(limit);
      }
      member = snapshot.pick(narrowed);
      if (member == null) {
        return null;
      }
    }
  }

  private static boolean isFull(BalancerSnapshot snapshot, PoolContext context, Request request) {
    return !request.isExempt() && context.permitsTaken.get() >= snapshot.settings.maxInFlight();
  }

  static int serverLimit(BalancerSnapshot snapshot, Request request) {
    return request.isExempt() ? Member.UNLIMITED : snapshot.settings.maxInFlightPerServer();
  }

  static NoServerException refusal(BalancerSnapshot snapshot) {
    var limits = new StringJoiner(", ", "too many calls are in flight (", ")");
    if (snapshot.settings.maxInFlight() != Member.UNLIMITED) {
      limits.add("maxInFlight is " + snapshot.settings.maxInFlight());
    }
    if (snapshot.settings.maxInFlightPerServer() != Member.UNLIMITED) {
      limits.add("maxInFlightPerServer is " + snapshot.settings.maxInFlightPerServer());
    }
    return snapshot.refusal(NoServerException.Reason.OVERLOADED, limits.toString());
  }
}
