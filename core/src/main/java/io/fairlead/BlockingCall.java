package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Runs a call and its retries on the caller's thread. A plain one that succeeds allocates only its
 * lease.
 */
final class BlockingCall {
  private BlockingCall() {}

  @SuppressWarnings("NullAway") // the result is null only where T allows it
  static <S extends Server, A, T extends @Nullable Object, X extends Exception> T run(
      Router<S> router,
      Request given,
      Function<Lease<S>, A> target,
      Router.Call<? super A, T, X> call,
      FailureRule<? super T> rule,
      boolean opens)
      throws X {
    requireNonNull(call, "call");
    Request request = router.withCallTimeout(given).begunOn(router.time);
    Deadline deadline = request.timing.deadline();
    RetryState budget = router.retryBudget(request);
    Lease<S> lease = firstLease(router, request, budget);
    budget.deposit();
    CallAttempts attempts = null;
    while (true) {
      long leftAtStart = deadline == null ? 0 : deadline.nanosLeft();
      T result = null;
      Throwable error = null;
      try {
        result = call.apply(target.apply(lease));
      } catch (Throwable t) {
        error = t;
      }
      if (CallAttempts.conclude(lease, rule, opens, result, error)) {
        attempts = attempts == null ? new CallAttempts(router, budget, request) : attempts;
        lease = nextLease(router, budget, attempts, attempts.onFailure(lease, result, error));
        if (lease != null) {
          router.counters.retries.increment();
          attempts.supersede(result, error);
          continue;
        } else if (deadline != null && deadline.nanosLeft() == 0) {
          router.counters.timeouts.increment();
        }
      } else if (deadline != null && error == null) {
        budget.onSuccess(leftAtStart - deadline.nanosLeft(), deadline);
      }
      if (error == null) {
        return result;
      }
      throw CallAttempts.<X>rethrow(attempts == null ? error : attempts.withEarlierErrors(error));
    }
  }

  private static <S extends Server> Lease<S> firstLease(
      Router<S> router, Request request, RetryState budget) {
    Duration wait = CallAttempts.longestWait(request, budget);
    try {
      return wait.isZero()
          ? acquireWithinLimit(router, request, budget)
          : router.acquire(request, wait);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new CancellationException("Interrupted while waiting for a server");
    }
  }

  /** Takes a lease, waiting only if an adaptive limit refuses it. */
  private static <S extends Server> Lease<S> acquireWithinLimit(
      Router<S> router, Request request, RetryState budget) throws InterruptedException {
    try {
      return router.acquire(request);
    } catch (NoServerException refusal) {
      Duration wait = CallAttempts.waitForLimit(refusal, request, budget);
      if (wait.isZero()) {
        throw refusal;
      }
      return router.acquire(request.waitingOnlyForLimit(), wait);
    }
  }

  private static <S extends Server> @Nullable Lease<S> nextLease(
      Router<S> router, RetryState budget, CallAttempts attempts, @Nullable Duration backoff) {
    if (backoff == null || Thread.currentThread().isInterrupted()) {
      return null;
    }
    try {
      Lease<S> lease = acquireAfter(backoff, router, budget, attempts, attempts.untried());
      Duration pause = lease == null ? attempts.pauseBeforeReuse() : null;
      if (pause != null) {
        lease = acquireAfter(pause, router, budget, attempts, attempts.reused());
      }
      if (lease == null) {
        attempts.onRefused();
      }
      return lease;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return null;
    } catch (RuntimeException e) {
      attempts.supersede(null, e); // the call's own failure says more than the router's
      return null;
    }
  }

  private static <S extends Server> @Nullable Lease<S> acquireAfter(
      Duration delay, Router<S> router, RetryState budget, CallAttempts attempts, Request request)
      throws InterruptedException {
    if (!delay.isZero()) {
      router.routerTime().sleep(delay);
    }
    try {
      return attempts.hasTimeAfter(0) ? acquireWithinLimit(router, request, budget) : null;
    } catch (NoServerException refused) {
      return null;
    }
  }
}
