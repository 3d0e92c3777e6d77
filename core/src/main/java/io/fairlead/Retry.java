package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * When a router repeats a failed {@linkplain Router#call call}. Each attempt goes to a server not
 * yet tried, and to a suspected one if no healthy one is left. When there is none, or the attempts,
 * the budget or the time run out, the caller gets the last result, or the last exception with the
 * earlier ones {@linkplain Throwable#getSuppressed suppressed}. A failed result that is dropped for
 * a retry is closed if it is {@link AutoCloseable}.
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
  final boolean reusesServers;

  /** At most one of these two is above zero. */
  final Duration hedgeDelay;

  final double hedgePercentile;

  private Retry(Builder builder) {
    maxAttempts = builder.maxAttempts;
    backoff = builder.backoff;
    retryIf = builder.retryIf;
    budgetRatio = builder.budgetRatio;
    budgetReserve = builder.budgetReserve;
    reusesServers = builder.reusesServers;
    hedgeDelay = builder.hedgeDelay;
    hedgePercentile = builder.hedgePercentile;
  }

  boolean hedges() {
    return !hedgeDelay.isZero() || hedgePercentile > 0;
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
    return other == this || (other instanceof Retry that && values().equals(that.values()));
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  private List<Object> values() {
    return List.of(
        maxAttempts,
        backoff,
        retryIf,
        budgetRatio,
        budgetReserve,
        reusesServers,
        hedgeDelay,
        hedgePercentile);
  }

  /** Builds a {@link Retry}. Not thread-safe. */
  public static final class Builder {
    private int maxAttempts = 3;
    private Backoff backoff = Backoff.exponential(Duration.ofMillis(10), 2, Duration.ofSeconds(1));
    private FailureRule<@Nullable Object> retryIf = ANY_FAILURE;
    private double budgetRatio = 0.2;
    private int budgetReserve = 100;
    private boolean reusesServers;
    private Duration hedgeDelay = Duration.ZERO;
    private double hedgePercentile;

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

    /**
     * Lets a retry go back to a server that it has tried when no other is left, as a pool of one
     * virtual address needs. It first waits out any pause that the server has asked for.
     */
    public Builder reuseServers() {
      reusesServers = true;
      return this;
    }

    /**
     * Hedges asynchronous calls: if the first attempt has no answer after {@code delay}, one more
     * starts on another server. The first good answer wins, and the loser is cancelled and not
     * blamed.
     *
     * <p>Hedges are at most 5% of calls, after a reserve of 10, and stop while the pool is
     * congested. They do not count toward {@link #maxAttempts}. A request that is {@linkplain
     * Request#withoutRetries without retries}, pinned, or on its preferred server is never hedged.
     * Replaces {@link #hedgeAtPercentile}.
     */
    public Builder hedgeAfter(Duration delay) {
      hedgeDelay = Checks.positive("delay", delay);
      hedgePercentile = 0;
      return this;
    }

    /**
     * Hedges as {@link #hedgeAfter} does, once a call has taken longer than {@code percentile} (50
     * to 99.99, where 95 means p95) of the router's recent calls. Replaces {@code hedgeAfter}.
     */
    public Builder hedgeAtPercentile(double percentile) {
      hedgePercentile = Checks.inRange("percentile", percentile, 50, 99.99);
      hedgeDelay = Duration.ZERO;
      return this;
    }

    /** Returns the retry setting. */
    public Retry build() {
      return new Retry(this);
    }
  }
}
