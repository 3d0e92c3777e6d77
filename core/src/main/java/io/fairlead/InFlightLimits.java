package io.fairlead;

import io.fairlead.RequestExclusions.Ceilings;
import java.util.Objects;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Starts calls within a balancer's limits on calls in flight, which no race can exceed. */
final class InFlightLimits {
  private InFlightLimits() {}

  /** Starts a call on {@code member}, or returns null if it or the balancer is full. */
  static <S extends Server> @Nullable Lease<S> tryStart(
      BalancerSnapshot snapshot, Member member, Request request) {
    int totalLimit = snapshot.settings.maxInFlight();
    boolean counted = totalLimit != Member.UNLIMITED;
    AdaptiveLimit adaptive = adaptiveLimit(snapshot, request);
    // Looking first keeps a doomed call from holding a permit that another could have used.
    if (isFull(snapshot, member, request)
        || (counted
            && !member.context.tryTakePermit(request.isExempt() ? Member.UNLIMITED : totalLimit))) {
      return null;
    }
    Lease<S> lease = null;
    if (adaptive == null || adaptive.tryTakePermit(member, request.isExempt())) {
      lease = member.tryStart(request, serverLimit(snapshot, request), counted, adaptive);
      if (lease == null && adaptive != null) {
        adaptive.returnPermit(member);
      }
    }
    if (lease == null && counted) {
      member.context.permitsTaken.decrementAndGet();
    }
    return lease;
  }

  /** Starts a call on {@code first}, or if that is full on the policy's choice among the rest. */
  static <S extends Server> @Nullable Lease<S> tryStartAnywhere(
      BalancerSnapshot snapshot, Member first, Request request) {
    Member member = pastStall(snapshot, first, request);
    Request narrowed = request;
    while (true) {
      Lease<S> lease = tryStart(snapshot, member, request);
      if (lease != null || isBalancerFull(snapshot, member.context, request)) {
        return lease;
      }
      if (member.isSealed() || (narrowed != request && isFull(snapshot, member, request))) {
        // If the picker offers a full member again, exclude it by id, so that the loop ends.
        narrowed = narrowed.excluding(member.server());
      } else {
        narrowed = excludingFull(snapshot, narrowed);
      }
      member = snapshot.pick(narrowed);
      if (member == null) {
        return null;
      }
    }
  }

  /**
   * Calls that hang hold their permits, so under a limit it takes long for each of many servers to
   * fail five times. While nothing is answered, one failure is enough to try another server.
   */
  private static Member pastStall(BalancerSnapshot snapshot, Member first, Request request) {
    AdaptiveLimit adaptive = snapshot.adaptiveLimit;
    if (adaptive == null
        || !adaptive.isStalled()
        || !first.lastCallFailed()
        || !adaptive.hasRoom()
        || first.id().equals(request.preferredId())) {
      return first;
    }
    return Objects.requireNonNullElse(snapshot.pick(request.asRetry().withoutLastResort()), first);
  }

  static Request excludingFull(BalancerSnapshot snapshot, Request request) {
    return request.excludingMembersAt(serverLimit(snapshot, request), ceilings(snapshot, request));
  }

  static boolean isFull(BalancerSnapshot snapshot, Member member, Request request) {
    return member.inFlight() >= serverLimit(snapshot, request)
        || ceilings(snapshot, request).areReachedBy(member);
  }

  private static boolean isBalancerFull(
      BalancerSnapshot snapshot, PoolContext context, Request request) {
    AdaptiveLimit adaptive = adaptiveLimit(snapshot, request);
    return !request.isExempt()
        && (isAtTotalLimit(snapshot, context) || (adaptive != null && adaptive.isFull()));
  }

  private static boolean isAtTotalLimit(BalancerSnapshot snapshot, PoolContext context) {
    return context.permitsTaken.get() >= snapshot.settings.maxInFlight();
  }

  /**
   * A stream is open for as long as it likes, so it neither takes an adaptive permit nor needs one.
   */
  private static @Nullable AdaptiveLimit adaptiveLimit(BalancerSnapshot snapshot, Request request) {
    return request.isStreaming() ? null : snapshot.adaptiveLimit;
  }

  private static Ceilings ceilings(BalancerSnapshot snapshot, Request request) {
    if (request.isExempt() || adaptiveLimit(snapshot, request) == null) {
      return Ceilings.IGNORED;
    }
    return request.isRetry() ? Ceilings.FOR_RETRIES : Ceilings.FOR_FIRST_ATTEMPTS;
  }

  private static int serverLimit(BalancerSnapshot snapshot, Request request) {
    return request.isExempt() ? Member.UNLIMITED : snapshot.settings.maxInFlightPerServer();
  }

  /**
   * A call may wait only if the adaptive limit refused it. It may be able to use {@code only} one
   * member.
   */
  static NoServerException refusal(
      BalancerSnapshot snapshot, PoolContext context, Request request, @Nullable Member only) {
    var limits = new StringJoiner(", ", "too many calls are in flight (", ")");
    if (snapshot.settings.maxInFlight() != Member.UNLIMITED) {
      limits.add("maxInFlight is " + snapshot.settings.maxInFlight());
    }
    if (snapshot.settings.maxInFlightPerServer() != Member.UNLIMITED) {
      limits.add("maxInFlightPerServer is " + snapshot.settings.maxInFlightPerServer());
    }
    AdaptiveLimit adaptive = adaptiveLimit(snapshot, request);
    if (adaptive != null) {
      limits.add(adaptive.describe());
    }
    boolean mayWait =
        adaptive != null && adaptive.mayHaveRefused() && !isAtTotalLimit(snapshot, context);
    String message = snapshot.refusalMessage(limits.toString());
    if (adaptive == null || !mayWait) {
      return NoServerException.byLimit(message, null);
    }
    PermitWaiters line =
        only != null && adaptive.hasRoom() && isFull(snapshot, only, request)
            ? only.ceiling().waiters
            : adaptive.waiters;
    return NoServerException.byLimit(message, new WaitingPlace(adaptive, line));
  }
}
