package io.fairlead;

import java.time.Duration;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** See {@link FailureRule#overloadedIf}. */
record OverloadRule<T extends @Nullable Object>(
    FailureRule<T> rule,
    Predicate<? super T> isOverload,
    Function<? super T, @Nullable Duration> retryAfter)
    implements FailureRule<T> {
  @Override
  public boolean isFailure(@Nullable T result, @Nullable Throwable error) {
    return (result != null && isOverload.test(result)) || rule.isFailure(result, error);
  }

  @Override
  public @Nullable Duration overloadPause(@Nullable T result, @Nullable Throwable error) {
    return result != null && isOverload.test(result)
        ? Objects.requireNonNullElse(retryAfter.apply(result), Duration.ZERO)
        : rule.overloadPause(result, error);
  }
}
