package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The attempts at one call so far, and the rules that its blocking and asynchronous forms share.
 * One attempt at a time uses it, except that a hedge may use {@link #alsoTried} and {@link
 * #supersede}.
 */
final class CallAttempts {
  private static final Logger logger = LoggerFactory.getLogger(Retry.class);
  private static final int MOST_SUPPRESSED = 100;

  /** No attempt starts with less time than this, whatever is known of latency. */
  private static final long SHORTEST_ATTEMPT_NANOS = 100_000;

  private static final Duration LONGEST_BUILD_WAIT = Duration.ofSeconds(1);

  private final Router<?> router;
  private final RetryState budget;
  private final Request original;
  private final Queue<Throwable> earlierErrors = new ConcurrentLinkedQueue<>();
  private final Queue<Lease<?>> tried = new ConcurrentLinkedQueue<>();

  private @Nullable Lease<?> lastFailed;
  private int failures;
  private boolean paid;

  /** {@code request} must have {@linkplain Request#begunOn begun}. */
  CallAttempts(Router<?> router, RetryState budget, Request request) {
    this.router = router;
    this.budget = budget;
    this.original = request;
  }

  /**
   * Ends {@code lease} as an attempt's result calls for, and returns whether the attempt failed. If
   * the call {@code opens} something, a lease whose attempt did not fail is its caller's to end.
   */
  static <T extends @Nullable Object> boolean conclude(
      Lease<?> lease,
      FailureRule<? super T> rule,
      boolean opens,
      @Nullable T result,
      @Nullable Throwable error) {
    if (error instanceof InterruptedException || error instanceof CancellationException) {
      lease.cancel();
      return false;
    }
    try {
      Duration pause = rule.overloadPause(result, error);
      if (pause != null) {
        lease.overloaded(pause);
      } else if (rule.isFailure(result, error)) {
        lease.failure(error);
      } else {
        if (!opens || error != null) {
          lease.success();
        }
        return false;
      }
    } catch (RuntimeException | Error ruleFailure) {
      lease.cancel();
      discard(result);
      throw ruleFailure;
    }
    // An opener that ends its lease in another way and then throws has said "do not retry".
    return lease.outcome() == Outcome.FAILURE
        || lease.ending() == CallEnding.OUT_OF_TIME
        || (opens && error == null);
  }

  /** Returns how long a call's first attempt may wait for a server. */
  static Duration longestWait(Request request, RetryState budget) {
    Duration asked = request.timing.longestWait();
    return asked == null ? Duration.ZERO : leavingTimeToFinish(asked, request, budget);
  }

  /**
   * Returns how long to wait for room, or for a retry's picker, after {@code refusal}. Zero is no
   * wait.
   */
  static Duration waitForLimit(Throwable refusal, Request request, RetryState budget) {
    if (!(refusal instanceof NoServerException noServer)) {
      return Duration.ZERO;
    }
    List<AdaptiveLimit> limits =
        noServer.waitingPlaces().stream().map(WaitingPlace::limit).toList();
    if (limits.isEmpty()) {
      return noServer.awaitsBuild()
          ? leavingTimeToFinish(LONGEST_BUILD_WAIT, request, budget)
          : Duration.ZERO;
    }
    Duration asked = request.timing.longestWait();
    Duration wait =
        leavingTimeToFinish(
            asked == null ? limits.get(0).briefWait(request.timing.deadline()) : asked,
            request,
            budget);
    if (wait.isZero()) {
      limits.get(0).refusals.increment();
    }
    return wait;
  }

  private static Duration leavingTimeToFinish(Duration wait, Request request, RetryState budget) {
    Deadline deadline = request.timing.deadline();
    return deadline == null
        ? wait
        : Duration.ofNanos(
            Math.max(
                0, Math.min(wait.toNanos(), deadline.nanosLeft() - budget.typicalNanos(deadline))));
  }

  /**
   * Notes a failed attempt, and returns the wait before the next, or null if there is to be none.
   */
  @Nullable Duration onFailure(Lease<?> lease, @Nullable Object result, @Nullable Throwable error) {
    Retry retry = budget.retry;
    lastFailed = lease;
    alsoTried(lease);
    if (++failures >= retry.maxAttempts
        || !original.allowsRetries()
        || error instanceof Error
        || !isRetryable(result, error)) {
      return null;
    }
    Duration backoff = retry.backoff.delay(failures, router.random);
    return hasTimeAfter(backoff.toNanos()) && pay(lease) ? backoff : null;
  }

  /** Returns whether a typical attempt that starts in {@code delayNanos} would finish in time. */
  boolean hasTimeAfter(long delayNanos) {
    Deadline deadline = original.timing.deadline();
    if (deadline == null) {
      return true;
    }
    // Use the router's typical latency. If it has none for such calls, use the failed server's,
    // which
    // may come from much slower kinds of call.
    long own =
        lastFailed == null
            ? 0
            : Math.min(lastFailed.member.latencyNanos(), deadline.timeoutNanos() / 2);
    long typical = budget.typicalNanos(deadline) == 0 ? own : budget.typicalNanos(deadline);
    return deadline.nanosLeft() - delayNanos >= Math.max(SHORTEST_ATTEMPT_NANOS, typical);
  }

  /**
   * A retry after a failed trial costs no budget: the balancer chose that risk, and there is one
   * for each trial.
   */
  private boolean pay(Lease<?> failed) {
    paid = !failed.endedTrial();
    if (paid && !budget.tryWithdraw()) {
      router.counters.retriesDenied.increment();
      return false;
    }
    return true;
  }

  private boolean isRetryable(@Nullable Object result, @Nullable Throwable error) {
    try {
      return budget.retry.retryIf.isFailure(result, error);
    } catch (RuntimeException e) {
      ControlQueue.guard(
          () -> logger.warn("The retryIf rule failed, so the call is not retried", e));
      return false;
    }
  }

  /** Notes that the retry which {@link #onFailure} allowed was not made. */
  void onRefused() {
    if (paid) {
      budget.refund();
    }
  }

  void alsoTried(Lease<?> lease) {
    if (!tried.contains(lease)) {
      tried.add(lease);
    }
  }

  /** Returns the request for a server that has not been tried. */
  Request untried() {
    Request request = original;
    for (Lease<?> lease : tried) {
      request = request.retrying(lease.server());
    }
    return request;
  }

  /**
   * Returns how long to wait before going back to a server that has been tried, or null if the call
   * may not. The wait is the shortest pause that any of them has asked for.
   */
  @Nullable Duration pauseBeforeReuse() {
    if (!budget.retry.reusesServers) {
      return null;
    }
    long pause =
        tried.stream().mapToLong(lease -> lease.member.cautions.pauseLeftNanos()).min().orElse(0);
    return hasTimeAfter(pause) ? Duration.ofNanos(pause) : null;
  }

  /** Starts a new round, in which no server counts as tried, and returns its first request. */
  Request reused() {
    tried.clear();
    return original.asRetry();
  }

  /** Lets go of a failed attempt, now that another is certain to follow or is running. */
  void supersede(@Nullable Object result, @Nullable Throwable error) {
    if (error != null) {
      earlierErrors.add(error);
    }
    discard(result);
  }

  /** Closes a result that no caller will see. */
  static void discard(@Nullable Object result) {
    if (result instanceof AutoCloseable closeable) {
      try {
        closeable.close();
      } catch (Exception e) {
        ControlQueue.guard(() -> logger.warn("A dropped result could not be closed", e));
      }
    }
  }

  @SuppressWarnings("ReferenceEquality") // an exception cannot suppress itself
  Throwable withEarlierErrors(Throwable last) {
    // A transport may throw one shared exception for ever.
    if (!earlierErrors.isEmpty() && last.getSuppressed().length < MOST_SUPPRESSED) {
      earlierErrors.stream().filter(earlier -> earlier != last).forEach(last::addSuppressed);
    }
    return last;
  }

  /** Throws {@code error} as it is. The caller's own signature already allows for it. */
  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  static <X extends Throwable> X rethrow(Throwable error) throws X {
    throw (X) error;
  }
}
