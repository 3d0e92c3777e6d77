package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Says which results and exceptions are the server's fault. Any other counts as a success. A rule
 * is called from any thread, and is not asked about an interrupted or cancelled call.
 *
 * @param <T> the type of result
 */
@FunctionalInterface
public interface FailureRule<T extends @Nullable Object> {

  /** Returns the default rule, by which every exception is a failure and no result is. */
  static <T extends @Nullable Object> FailureRule<T> exceptions() {
    return (result, error) -> error != null;
  }

  /** Returns the rule by which every exception is a failure, as is a result that matches. */
  static <T extends @Nullable Object> FailureRule<T> exceptionsOr(Predicate<? super T> isFailure) {
    requireNonNull(isFailure);
    return (result, error) -> error != null || (result != null && isFailure.test(result));
  }

  /**
   * Returns whether a call failed.
   *
   * @param result what it returned; null if it threw
   * @param error what it threw, or null
   */
  boolean isFailure(@Nullable T result, @Nullable Throwable error);

  /**
   * Returns null unless the server was {@linkplain Lease#overloaded() too busy} for the call. If it
   * was, returns how long it asked to be left alone, or zero. The default is null.
   *
   * @param result what the call returned; null if it threw
   * @param error what it threw, or null
   */
  default @Nullable Duration overloadPause(@Nullable T result, @Nullable Throwable error) {
    return null;
  }

  /** Returns this rule, by which a result that matches also means that the server was too busy. */
  default FailureRule<T> overloadedIf(Predicate<? super T> isOverload) {
    return overloadedIf(isOverload, result -> Duration.ZERO);
  }

  /**
   * Acts as {@link #overloadedIf(Predicate)} does, and honours the server's "retry after".
   *
   * @param isOverload tests a result
   * @param retryAfter reads the pause from a result that matches, or returns null for none
   */
  default FailureRule<T> overloadedIf(
      Predicate<? super T> isOverload, Function<? super T, @Nullable Duration> retryAfter) {
    return new OverloadRule<>(
        this, requireNonNull(isOverload, "isOverload"), requireNonNull(retryAfter, "retryAfter"));
  }
}
