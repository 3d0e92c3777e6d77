package io.fairlead;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The attempts at one call so far, and the rules that its blocking and async forms share. */
final class CallAttempts {
  private static final Logger logger = LoggerFactory.getLogger(Retry.class);
  private static final int MOST_SUPPRESSED = 100;

  private final RetryBudget budget;
  private final RandomGenerator random;
  private final List<Throwable> earlierErrors = new ArrayList<>();
  private Request request;
  private int failures;

  CallAttempts(RetryBudget budget, RandomGenerator random, Request request) {
    this.budget = budget;
    this.random = random;
    this.request = request;
  }

  /**
   * Ends {@code lease} as an attempt's result calls for, and returns whether the attempt failed.
   * With no {@code rule}, a lease whose attempt returned is its caller's to end.
   */
  static <T extends @Nullable Object> boolean conclude(
      Lease<?> lease,
      @Nullable FailureRule<? super T> rule,
      @Nullable T result,
      @Nullable Throwable error) {
    if (rule == null && error == null) {
      return false;
    }
    try (lease) {
      if (error instanceof InterruptedException || error instanceof CancellationException) {
        return false;
      } else if (rule == null || rule.isFailure(result, error)) {
        lease.failure(error);
      } else {
        lease.success();
      }
      return lease.outcome() == Outcome.FAILURE;
    } catch (RuntimeException | Error ruleFailure) {
      discard(result);
      throw ruleFailure;
    }
  }

  /**
   * Notes a failed attempt, and returns the wait before the next, or null if there is to be none.
   */
  @Nullable Duration onFailure(Server server, @Nullable Object result, @Nullable Throwable error) {
    Retry retry = budget.retry;
    if (++failures >= retry.maxAttempts
        || !request.allowsRetries()
        || error instanceof Error
        || !isRetryable(result, error)
        || !budget.tryWithdraw()) {
      return null;
    }
    request = request.excluding(server);
    return retry.backoff.delay(failures, random);
  }

  private boolean isRetryable(@Nullable Object result, @Nullable Throwable error) {
    try {
      return budget.retry.retryIf.isFailure(result, error);
    } catch (RuntimeException e) {
      logger.warn("The retryIf rule failed, so the call is not retried", e);
      return false;
    }
  }

  /** Notes that the retry which {@link #onFailure} allowed found no server. */
  void onRefused() {
    budget.refund();
  }

  /** Returns the request for the next attempt. */
  Request request() {
    return request;
  }

  /** Lets go of a failed attempt, now that another is certain to follow. */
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
        logger.warn("A dropped result could not be closed", e);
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
