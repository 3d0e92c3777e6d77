package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Ejects servers whose calls fail, for a time that grows with each ejection.
 *
 * <ul>
 *   <li>A server that fails outright, with a run of failures that chance does not explain, goes at
 *       once, however many are out already.
 *   <li>A server that still answers some calls goes in a periodic sweep, if its share of failures
 *       is high or far above its peers'. At most 10% of the pool is out for this, and the worst go
 *       first.
 *   <li>A server that returns is on trial: one failure puts it out again.
 *   <li>A server that is used while it is out, and answers, is back at once.
 *   <li>When the rest of the pool is failing too, servers that are out get their trial early.
 * </ul>
 *
 * <p>Cancelled calls count for nothing. {@linkplain Lease#overloaded() Overloaded} calls count only
 * against a server that has answered none for a whole sweep.
 *
 * <p>Immutable and shareable: each balancer {@linkplain #bind binds} state of its own. Servers
 * {@linkplain #watch watched} on this object directly form one pool, on real time.
 */
public final class Outliers implements HealthTracker {
  final int consecutiveFailures;
  final Duration interval;
  final int failurePercent;
  final int failureMinCalls;
  final double successRateDeviations;
  final int successRateMinServers;
  final int successRateMinCalls;
  final Duration baseEjectionTime;
  final Duration maxEjectionTime;
  final int maxEjectionPercent;

  /** Whether the user set the cap, which then binds every ejection. */
  final boolean capIsSet;

  /** Whether the user set the run of failures, which then ejects even if chance explains it. */
  final boolean runIsSet;

  private final HealthTracker unbound;

  private Outliers(Builder builder) {
    consecutiveFailures = builder.consecutiveFailures;
    interval = builder.interval;
    failurePercent = builder.failurePercent;
    failureMinCalls = builder.failureMinCalls;
    successRateDeviations = builder.successRateDeviations;
    successRateMinServers = builder.successRateMinServers;
    successRateMinCalls = builder.successRateMinCalls;
    baseEjectionTime = builder.baseEjectionTime;
    maxEjectionTime = Collections.max(List.of(baseEjectionTime, builder.maxEjectionTime));
    maxEjectionPercent = builder.maxEjectionPercent;
    capIsSet = builder.capIsSet;
    runIsSet = builder.runIsSet;
    unbound = bind();
  }

  /** Returns the tracker with the defaults of {@link Builder}. */
  public static Outliers ofDefaults() {
    return builder().build();
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder() {
    return new Builder();
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    return unbound.watch(server, reporter);
  }

  @Override
  public HealthTracker bind(Time time, RandomGenerator random) {
    return new BoundHealthTracker(this, new OutlierPool(this, requireNonNull(time, "time")));
  }

  /** Returns "outliers". */
  @Override
  public String name() {
    return "outliers";
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Outliers that && values().equals(that.values());
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  @Override
  public String toString() {
    return "Outliers" + values();
  }

  private List<Object> values() {
    return List.of(
        consecutiveFailures,
        interval,
        failurePercent,
        failureMinCalls,
        successRateDeviations,
        successRateMinServers,
        successRateMinCalls,
        baseEjectionTime,
        maxEjectionTime,
        maxEjectionPercent,
        capIsSet,
        runIsSet);
  }

  /** Builds {@link Outliers}. Not thread-safe. */
  public static final class Builder {
    private int consecutiveFailures = 5;
    private Duration interval = Duration.ofSeconds(10);
    private int failurePercent = 85;
    private int failureMinCalls = 50;
    private double successRateDeviations = 1.9;
    private int successRateMinServers = 5;
    private int successRateMinCalls = 100;
    private Duration baseEjectionTime = Duration.ofSeconds(30);
    private Duration maxEjectionTime = Duration.ofMinutes(5);
    private int maxEjectionPercent = 10;
    private boolean capIsSet;
    private boolean runIsSet;

    private Builder() {}

    /**
     * Sets how many failures in a row eject a server at once. 0 means never, and also turns trials
     * off. The default is 5, or more where failures are so common that 5 could be chance.
     */
    public Builder consecutiveFailures(int count) {
      consecutiveFailures = Checks.atLeast("consecutiveFailures", count, 0);
      runIsSet = true;
      return this;
    }

    /** Sets the time between sweeps, each of which judges the calls since the last: 10 s. */
    public Builder interval(Duration interval) {
      this.interval = Checks.positive("interval", interval);
      return this;
    }

    /** Sets the share of failures above which a sweep ejects: 85 by default, and 100 for never. */
    public Builder failurePercent(int percent) {
      failurePercent = Checks.inRange("failurePercent", percent, 0, 100);
      return this;
    }

    /** Sets the calls that a server needs for {@link #failurePercent} to apply: 50 by default. */
    public Builder failureMinCalls(int calls) {
      failureMinCalls = Checks.atLeast("failureMinCalls", calls, 1);
      return this;
    }

    /**
     * Sets how many standard deviations under the pool's mean a success rate may be before a sweep
     * ejects: up to 100, 1.9 by default, and 0 for never. The gap must also be more than chance
     * explains, and at least half a percentage point.
     */
    public Builder successRateDeviations(double deviations) {
      successRateDeviations = Checks.inRange("successRateDeviations", deviations, 0, 100);
      return this;
    }

    /** Sets how many servers must have enough calls for success rates to be compared: 5. */
    public Builder successRateMinServers(int servers) {
      successRateMinServers = Checks.atLeast("successRateMinServers", servers, 1);
      return this;
    }

    /** Sets the calls that a server needs for its success rate to be compared: 100 by default. */
    public Builder successRateMinCalls(int calls) {
      successRateMinCalls = Checks.atLeast("successRateMinCalls", calls, 1);
      return this;
    }

    /**
     * Sets the length of a first ejection, 30 s by default. The n-th lasts n times as long, and n
     * falls by one for each whole interval in which the server is in the pool and healthy, and
     * answers a call.
     */
    public Builder baseEjectionTime(Duration time) {
      baseEjectionTime = Checks.positive("baseEjectionTime", time);
      return this;
    }

    /** Sets the longest ejection: 300 s by default, and never less than the base time. */
    public Builder maxEjectionTime(Duration time) {
      maxEjectionTime = Checks.positive("maxEjectionTime", time);
      return this;
    }

    /**
     * Sets the share of servers that may be out for any reason, counted after an ejection. One
     * server may always go, but the last available one only if this is 100. Setting it also turns
     * early trials off. By default a cap of 10 binds only servers that still answer some calls.
     */
    public Builder maxEjectionPercent(int percent) {
      maxEjectionPercent = Checks.inRange("maxEjectionPercent", percent, 0, 100);
      capIsSet = true;
      return this;
    }

    /** Returns the tracker. */
    public Outliers build() {
      return new Outliers(this);
    }
  }
}
