package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.ControlQueue;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Runs a call, its retries and its hedge without blocking.
 *
 * <p>Each step starts the next, so only three things can race with a step: the caller ending the
 * future, the call's timeout, and the hedge. Whoever sets {@code decided} decides the call, stops
 * the attempts that are still running, and only then completes the future. So the losing attempts'
 * leases have ended before the caller sees the result.
 */
final class AsyncCall<S extends Server, T extends @Nullable Object> {
  private final CompletableFuture<T> outcome = new CompletableFuture<>();
  private final AtomicBoolean decided = new AtomicBoolean();

  /**
   * Counts the first attempt and its hedge while they run. The last of them to fail goes on to
   * retry.
   */
  private final AtomicInteger racers = new AtomicInteger(1);

  private final Router<S> router;
  private final Request request;
  private final Function<Lease<S>, ? extends CompletionStage<T>> call;
  private final FailureRule<? super T> rule;
  private final boolean opens;
  private final RetryState budget;
  private final CallAttempts attempts;

  private volatile @Nullable Attempt current;
  private volatile @Nullable Attempt hedge;
  private volatile @Nullable Throwable endedBy;

  private final class Attempt {
    final Lease<S> lease;
    final long startedAt;
    volatile @Nullable Future<?> future;
    volatile boolean concluded;

    Attempt(Lease<S> lease) {
      this.lease = lease;
      this.startedAt = isMeasured() ? router.time.nanoTime() : 0;
    }

    /** Stops the attempt if it is still running. Only a timeout is held against its server. */
    void abandon() {
      Future<?> running = future;
      if (running != null && !concluded && !running.isDone()) {
        Throwable why = endedBy;
        if (why instanceof TimeoutException) {
          lease.failure(why);
        }
        lease.cancel();
        ControlQueue.guard(() -> running.cancel(true));
      }
    }
  }

  AsyncCall(
      Router<S> router,
      Request given,
      Function<Lease<S>, ? extends CompletionStage<T>> call,
      FailureRule<? super T> rule,
      boolean opens) {
    this.router = router;
    this.request = router.withCallTimeout(requireNonNull(given, "request")).begunOn(router.time);
    this.call = call;
    this.rule = rule;
    this.opens = opens;
    this.budget = router.retryBudget(request);
    this.attempts = new CallAttempts(router, budget, request);
  }

  CompletableFuture<T> start() {
    Stages.whenDone(outcome, (result, error) -> decide(error));
    acquire(
        request,
        CallAttempts.longestWait(request, budget),
        this::startFirst,
        refusal -> deliver(null, refusal));
    return outcome;
  }

  private boolean isMeasured() {
    return budget.hedging != null || request.timing.deadline() != null;
  }

  private void acquire(
      Request next, Duration wait, Consumer<Lease<S>> onLease, Consumer<Throwable> onRefusal) {
    try {
      CompletableFuture<Lease<S>> acquiring = router.acquireAsync(next, wait);
      boolean waits = !wait.isZero() && !acquiring.isDone();
      if (waits) {
        Stages.whenDone(outcome, (result, error) -> acquiring.cancel(false));
      }
      Stages.whenDone(
          acquiring,
          (lease, refusal) -> {
            if (lease != null && waits) {
              // The wait ended in the control queue, or at the end of another call. Neither may be
              // held up.
              router.time.offload(() -> onLease.accept(lease));
            } else if (lease != null) {
              onLease.accept(lease);
            } else if (waits) {
              router.time.offload(() -> onRefusal.accept(requireNonNull(refusal)));
            } else {
              Duration forLimit =
                  wait.isZero()
                      ? CallAttempts.waitForLimit(requireNonNull(refusal), next, budget)
                      : Duration.ZERO;
              if (forLimit.isZero()) {
                onRefusal.accept(requireNonNull(refusal));
              } else {
                acquire(next.waitingOnlyForLimit(), forLimit, onLease, onRefusal);
              }
            }
          });
    } catch (RuntimeException e) {
      onRefusal.accept(e);
    }
  }

  private void startFirst(Lease<S> lease) {
    budget.deposit();
    Deadline deadline = request.timing.deadline();
    if (deadline != null && deadline.nanosLeft() == 0) {
      lease.cancel();
      timeOut();
      return;
    }
    Attempt first = new Attempt(lease);
    current = first;
    run(first);
    if (deadline != null) {
      after(deadline.nanosLeft(), this::timeOut);
    }
    Hedging hedging = budget.hedging;
    if (hedging != null && hedging.delayNanos() >= 0 && mayHedge(lease)) {
      after(hedging.delayNanos(), () -> startHedge(hedging, first, 0));
    }
  }

  /** Runs {@code step} off the timer's thread, since it may run the caller's code. */
  private void after(long nanos, Runnable step) {
    if (!decided.get()) {
      Time time = router.time;
      Time.Timer timer = time.schedule(Duration.ofNanos(nanos), () -> time.offload(step));
      Stages.whenDone(outcome, (result, error) -> timer.cancel());
    }
  }

  private void timeOut() {
    var error =
        new TimeoutException(
            "The call's timeout of "
                + requireNonNull(request.timing.timeout()).toMillis()
                + " ms has passed");
    if (decide(error)) {
      router.counters.timeouts.increment();
      outcome.completeExceptionally(attempts.withEarlierErrors(error));
    }
  }

  private boolean mayHedge(Lease<S> first) {
    return request.allowsRetries()
        && !first.server().id().equals(request.preferredId())
        && !router.isPinned(request);
  }

  private void startHedge(Hedging hedging, Attempt first, int round) {
    long now = router.time.nanoTime();
    if (decided.get() || first.concluded || !attempts.hasTimeAfter(0)) {
      return;
    } else if (!hedging.tryStart(first.lease, round, now)) {
      if (round + 1 < Hedging.ROUNDS) {
        after(now - first.startedAt, () -> startHedge(hedging, first, round + 1));
      }
      return;
    }
    Stages.whenDone(
        router.acquireAsync(
            request.retrying(first.lease.server()).withoutLastResort(), Duration.ZERO),
        (lease, error) -> {
          if (lease != null && racers.compareAndSet(1, 2)) {
            router.counters.hedges.increment();
            Attempt second = new Attempt(lease);
            hedge = second;
            run(second);
            return;
          }
          hedging.refund();
          if (lease != null) {
            lease.cancel(); // the first attempt has just failed, and its retry is on the way
          }
        });
  }

  private void run(Attempt attempt) {
    if (decided.get()) {
      attempt.lease.cancel();
      return;
    }
    CompletableFuture<T> future;
    try {
      future =
          requireNonNull(call.apply(attempt.lease), "the call returned no stage")
              .toCompletableFuture();
    } catch (Throwable t) {
      conclude(attempt, null, t);
      return;
    }
    attempt.future = future;
    Stages.whenDone(future, (result, error) -> conclude(attempt, result, error));
    if (decided.get()) {
      attempt.abandon();
    }
  }

  private void conclude(Attempt attempt, @Nullable T result, @Nullable Throwable error) {
    attempt.concluded = true;
    Lease<S> lease = attempt.lease;
    try {
      boolean failed = CallAttempts.conclude(lease, rule, opens, result, error);
      if (decided.get()) {
        CallAttempts.discard(result);
        lease.cancel(); // an opened call that nobody is left to end
      } else if (failed || (error != null && lease.outcome() != Outcome.SUCCESS)) {
        onNoAnswer(lease, failed, result, error);
      } else {
        onAnswer(attempt, result, error);
      }
    } catch (Throwable ruleFailure) {
      deliver(null, ruleFailure);
    }
  }

  private void onAnswer(Attempt attempt, @Nullable T result, @Nullable Throwable error) {
    if (isMeasured()) {
      long now = router.time.nanoTime();
      Deadline deadline = request.timing.deadline();
      if (deadline != null) {
        budget.onSuccess(now - attempt.startedAt, deadline);
      }
      Hedging hedging = budget.hedging;
      if (hedging != null) {
        hedging.onAnswer(now - requireNonNull(current).startedAt);
        if (attempt.equals(hedge)) {
          router.counters.hedgesWon.increment();
          hedging.onWon();
        }
      }
    }
    if (!deliver(result, error)) {
      attempt.lease.cancel();
    }
  }

  private void onNoAnswer(
      Lease<S> lease, boolean failed, @Nullable T result, @Nullable Throwable error) {
    if (budget.hedging != null) {
      if (lease.ending() == CallEnding.OVERLOADED) {
        budget.hedging.onOverload(router.time.nanoTime());
      }
      attempts.alsoTried(lease);
      if (racers.getAndUpdate(running -> Math.max(0, running - 1)) > 1) {
        attempts.supersede(result, error); // the other attempt may yet give a good answer
        return;
      }
    }
    Duration backoff = failed ? attempts.onFailure(lease, result, error) : null;
    if (backoff == null) {
      deliver(result, error);
      return;
    }
    Runnable giveUp =
        () -> {
          attempts.onRefused();
          deliver(result, error);
        };
    Runnable reuse =
        () -> {
          Duration pause = attempts.pauseBeforeReuse();
          if (pause == null) {
            giveUp.run();
          } else {
            retryAfter(pause, attempts.reused(), result, error, giveUp);
          }
        };
    retryAfter(backoff, attempts.untried(), result, error, reuse);
  }

  /** The failed {@code result} is kept until the retry has a server, since it may be the last. */
  private void retryAfter(
      Duration delay,
      Request next,
      @Nullable T result,
      @Nullable Throwable error,
      Runnable onRefusal) {
    Runnable retry =
        () -> {
          if (!attempts.hasTimeAfter(0)) {
            onRefusal.run();
            return;
          }
          acquire(
              next,
              Duration.ZERO,
              lease -> {
                router.counters.retries.increment();
                attempts.supersede(result, error);
                Attempt attempt = new Attempt(lease);
                current = attempt;
                run(attempt);
              },
              refusal -> onRefusal.run());
        };
    if (delay.isZero()) {
      retry.run();
      return;
    }
    // The timer and the end of the call race for the failed result, which one of them must drop.
    var claimed = new AtomicBoolean();
    Time time = router.time;
    Time.Timer timer =
        time.schedule(
            delay,
            () -> {
              if (claimed.compareAndSet(false, true)) {
                time.offload(retry);
              }
            });
    Stages.whenDone(
        outcome,
        (ignored, why) -> {
          if (claimed.compareAndSet(false, true)) {
            timer.cancel();
            CallAttempts.discard(result);
          }
        });
  }

  /** Decides the call and stops its attempts. Returns false if it had been decided already. */
  private boolean decide(@Nullable Throwable why) {
    if (decided.get()) {
      return false;
    }
    endedBy = why;
    if (!decided.compareAndSet(false, true)) {
      return false;
    }
    abandon(current);
    abandon(hedge);
    return true;
  }

  private void abandon(@Nullable Attempt attempt) {
    if (attempt != null) {
      attempt.abandon();
    }
  }

  /** Completes the future, and returns false if the call had been decided otherwise. */
  @SuppressWarnings("NullAway") // the result is null only where T allows it
  private boolean deliver(@Nullable T result, @Nullable Throwable error) {
    boolean delivered =
        decide(null)
            && (error == null
                ? outcome.complete(result)
                : outcome.completeExceptionally(attempts.withEarlierErrors(error)));
    if (!delivered) {
      CallAttempts.discard(result);
    }
    return delivered;
  }
}
