package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * When a router repeats a failed {@linkplain Router#call call}. Each attempt goes to a server not
 * yet tried; when there is none, or the attempts or the budget run out, the caller gets the last
 * result, or the last exception with the earlier ones {@linkplain Throwable#getSuppressed
 * suppressed}. A failed result that is dropped for a retry is closed if it is {@link
 * AutoCloseable}.
 *
 * <p>A failed call may still have had its effect. Mark calls that are not idempotent with {@link
 * Request#withoutRetries}, or narrow {@link Builder#retryIf}.
 *
 * <p>Immutable and shareable: each router keeps its own budget.
 */
public final class Retry {
  private static final FailureRule<@Nullable Object> ANY_FAILURE = (result, error) -> true;
  private static final Retry NEVER = builder().maxAttempts(1).build();

  final int maxAttempts;
  final Backoff backoff;
  final FailureRule<@Nullable Object> retryIf;
  final double budgetRatio;
  final int budgetReserve;

  private Retry(Builder builder) {
    maxAttempts = builder.maxAttempts;
    backoff = builder.backoff;
    retryIf = builder.retryIf;
    budgetRatio = builder.budgetRatio;
    budgetReserve = builder.budgetReserve;
  }

  /** Returns the setting that routers start with: one attempt. */
  public static Retry never() {
    return NEVER;
  }

  /** Returns retries with the defaults of {@link Builder}. */
  public static Retry ofDefaults() {
    return builder().build();
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder() {
    return new Builder();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Retry that && values().equals(that.values());
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  private List<Object> values() {
    return List.of(maxAttempts, backoff, retryIf, budgetRatio, budgetReserve);
  }

  /** Builds a {@link Retry}. Not thread-safe. */
  public static final class Builder {
    private int maxAttempts = 3;
    private Backoff backoff = Backoff.exponential(Duration.ofMillis(10), 2, Duration.ofSeconds(1));
    private FailureRule<@Nullable Object> retryIf = ANY_FAILURE;
    private double budgetRatio = 0.2;
    private int budgetReserve = 100;

    private Builder() {}

    /** Sets the most attempts at one call, the first included: 1 to 100, and 3 by default. */
    public Builder maxAttempts(int maxAttempts) {
      this.maxAttempts = Checks.inRange("maxAttempts", maxAttempts, 1, 100);
      return this;
    }

    /** Sets the wait before each retry: by default 10 ms, doubling up to 1 s. */
    public Builder backoff(Backoff backoff) {
      this.backoff = requireNonNull(backoff, "backoff");
      return this;
    }

    /** Sets which failures may be retried: by default all. An {@link Error} never is. */
    public Builder retryIf(FailureRule<@Nullable Object> retryable) {
      this.retryIf = requireNonNull(retryable, "retryable");
      return this;
    }

    /**
     * Sets the budget that keeps retries from multiplying an outage.
     *
     * @param ratio the retries that each call earns: 0 to 100, and 0.2 by default
     * @param reserve the most that can be saved up, which a router also starts with: at least 1,
     *     and 100 by default
     */
    public Builder budget(double ratio, int reserve) {
      Checks.atLeast("reserve", reserve, 1);
      this.budgetRatio = Checks.inRange("ratio", ratio, 0, 100);
      this.budgetReserve = reserve;
      return this;
    }

    /** Returns the retry setting. */
    public Retry build() {
      return new Retry(this);
    }
  }
}
