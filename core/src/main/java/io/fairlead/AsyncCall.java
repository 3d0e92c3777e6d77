package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Runs a call and its retries without blocking. Each step starts the next, so none overlap. */
@SuppressWarnings("FutureReturnValueIgnored") // every step reports its own errors to `outcome`
final class AsyncCall<S extends Server, T extends @Nullable Object> {
  private final CompletableFuture<T> outcome = new CompletableFuture<>();
  private final Router<S> router;
  private final Function<Lease<S>, ? extends CompletionStage<T>> call;
  private final @Nullable FailureRule<? super T> rule;
  private final RetryBudget budget;
  private final CallAttempts attempts;

  AsyncCall(
      Router<S> router,
      Request request,
      Function<Lease<S>, ? extends CompletionStage<T>> call,
      @Nullable FailureRule<? super T> rule) {
    this.budget = router.retryBudget();
    this.router = router;
    this.call = call;
    this.rule = rule;
    this.attempts = new CallAttempts(budget, router.random, requireNonNull(request, "request"));
  }

  CompletableFuture<T> start() {
    acquire(
        attempts.request().longestWait,
        lease -> {
          budget.deposit();
          attempt(lease);
        },
        refusal -> deliver(null, refusal));
    return outcome;
  }

  private void acquire(Duration wait, Consumer<Lease<S>> onLease, Consumer<Throwable> onRefusal) {
    try {
      CompletableFuture<Lease<S>> acquiring = router.acquireAsync(attempts.request(), wait);
      Executor next = Runnable::run;
      if (!wait.isZero() && !acquiring.isDone()) {
        outcome.whenComplete((result, error) -> acquiring.cancel(false));
        next = router.time::offload; // a wait ends in the control queue, which no call may hold up
      }
      acquiring.whenCompleteAsync(
          (lease, error) -> {
            if (error == null) {
              onLease.accept(lease);
            } else {
              onRefusal.accept(Stages.unwrap(error));
            }
          },
          next);
    } catch (RuntimeException e) {
      onRefusal.accept(e);
    }
  }

  private void attempt(Lease<S> lease) {
    if (outcome.isDone()) {
      lease.cancel();
      return;
    }
    CompletableFuture<T> attempt;
    try {
      attempt =
          requireNonNull(call.apply(lease), "the call returned no stage").toCompletableFuture();
    } catch (Throwable t) {
      conclude(lease, null, t);
      return;
    }
    attempt.whenComplete(
        (result, error) -> conclude(lease, result, error == null ? null : Stages.unwrap(error)));
    outcome.whenComplete((result, error) -> abandon(attempt, lease, error));
  }

  /** Stops an attempt that is still running when the caller ends the future. */
  private static void abandon(Future<?> attempt, Lease<?> lease, @Nullable Throwable why) {
    if (!attempt.isDone()) {
      if (why instanceof TimeoutException) {
        lease.failure(why);
      }
      lease.cancel();
      attempt.cancel(true);
    }
  }

  private void conclude(Lease<S> lease, @Nullable T result, @Nullable Throwable error) {
    try {
      boolean failed = CallAttempts.conclude(lease, rule, result, error) && !outcome.isDone();
      Duration backoff = failed ? attempts.onFailure(lease.server(), result, error) : null;
      if (backoff != null) {
        retryAfter(backoff, result, error);
      } else if (!deliver(result, error)) {
        lease.cancel(); // an opened call that nobody is left to end
      }
    } catch (Throwable ruleFailure) {
      deliver(null, ruleFailure);
    }
  }

  private void retryAfter(Duration backoff, @Nullable T result, @Nullable Throwable error) {
    Runnable retry =
        () ->
            acquire(
                Duration.ZERO,
                lease -> {
                  attempts.supersede(result, error);
                  attempt(lease);
                },
                refusal -> {
                  attempts.onRefused();
                  deliver(result, error);
                });
    if (backoff.isZero()) {
      retry.run();
      return;
    }
    // The timer and the caller's cancellation race for the failed result, which one of them must
    // drop.
    var claimed = new AtomicBoolean();
    Time time = router.time;
    Time.Timer timer =
        time.schedule(
            backoff,
            () -> {
              if (claimed.compareAndSet(false, true)) {
                time.offload(retry);
              }
            });
    outcome.whenComplete(
        (ignored, why) -> {
          if (claimed.compareAndSet(false, true)) {
            timer.cancel();
            CallAttempts.discard(result);
          }
        });
  }

  /** Completes the future, and returns false if the caller had already ended it. */
  @SuppressWarnings("NullAway") // the result is null only where T allows it
  private boolean deliver(@Nullable T result, @Nullable Throwable error) {
    boolean delivered =
        error == null
            ? outcome.complete(result)
            : outcome.completeExceptionally(attempts.withEarlierErrors(error));
    if (!delivered) {
      CallAttempts.discard(result);
    }
    return delivered;
  }
}
