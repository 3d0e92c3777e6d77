package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Runs a call and its retries on the caller's thread. One that succeeds allocates only its lease.
 */
final class BlockingCall {
  private BlockingCall() {}

  @SuppressWarnings("NullAway") // the result is null only where T allows it
  static <S extends Server, A, T extends @Nullable Object, X extends Exception> T run(
      Router<S> router,
      Request request,
      Function<Lease<S>, A> target,
      Router.Call<? super A, T, X> call,
      @Nullable FailureRule<? super T> rule)
      throws X {
    requireNonNull(call, "call");
    RetryBudget budget = router.retryBudget();
    Lease<S> lease = firstLease(router, request);
    budget.deposit();
    CallAttempts attempts = null;
    while (true) {
      T result = null;
      Throwable error = null;
      try {
        result = call.apply(target.apply(lease));
      } catch (Throwable t) {
        error = t;
      }
      if (CallAttempts.conclude(lease, rule, result, error)) {
        attempts = attempts == null ? new CallAttempts(budget, router.random, request) : attempts;
        lease = nextLease(router, attempts, attempts.onFailure(lease.server(), result, error));
        if (lease != null) {
          attempts.supersede(result, error);
          continue;
        }
      }
      if (error == null) {
        return result;
      }
      throw CallAttempts.<X>rethrow(attempts == null ? error : attempts.withEarlierErrors(error));
    }
  }

  private static <S extends Server> Lease<S> firstLease(Router<S> router, Request request) {
    Duration wait = request.longestWait;
    try {
      return wait.isZero() ? router.acquire(request) : router.acquire(request, wait);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new CancellationException("Interrupted while waiting for a server");
    }
  }

  private static <S extends Server> @Nullable Lease<S> nextLease(
      Router<S> router, CallAttempts attempts, @Nullable Duration backoff) {
    if (backoff == null || Thread.currentThread().isInterrupted()) {
      return null;
    }
    try {
      if (!backoff.isZero()) {
        router.time.sleep(backoff);
      }
      Lease<S> lease = router.tryAcquire(attempts.request());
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
}
