package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Checks each server at intervals with a {@link Probe}. A new server is CONNECTING until its first
 * check, which starts at once and decides alone. After that it takes {@linkplain Builder#fall a run
 * of failures} to hold it out, and {@linkplain Builder#rise a run of passes} to let it back.
 *
 * <p>Immutable and shareable: each balancer runs checks of its own.
 */
public final class Probes implements HealthTracker {
  final Probe probe;
  final Duration interval;
  final double jitter;
  final Duration timeout;
  final int rise;
  final int fall;

  private Probes(Builder builder) {
    probe = builder.probe;
    interval = builder.interval;
    jitter = builder.jitter;
    timeout = builder.timeout;
    rise = builder.rise;
    fall = builder.fall;
  }

  /** Returns the tracker that runs {@code probe} with the defaults of {@link Builder}. */
  public static Probes of(Probe probe) {
    return builder(probe).build();
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder(Probe probe) {
    return new Builder(probe);
  }

  static Endpoint endpointOf(Server server) {
    return server instanceof Endpoint given ? given : Endpoint.of(server.address());
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    return bind().watch(server, reporter);
  }

  @Override
  public HealthTracker bind(Time time, RandomGenerator random) {
    requireNonNull(time, "time");
    requireNonNull(random, "random");
    return BoundHealthTracker.of(
        Probes.class,
        this,
        (old, next) -> true,
        rules -> (server, reporter) -> ProbeWatch.start(rules, server, reporter, time, random));
  }

  /** Returns "probes". */
  @Override
  public String name() {
    return "probes";
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Probes that && values().equals(that.values());
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  @Override
  public String toString() {
    return "Probes" + values();
  }

  private List<Object> values() {
    return List.of(probe, interval, jitter, timeout, rise, fall);
  }

  /** Builds {@link Probes}. Not thread-safe. */
  public static final class Builder {
    private final Probe probe;
    private Duration interval = Duration.ofSeconds(5);
    private double jitter = 0.2;
    private Duration timeout = Duration.ofSeconds(2);
    private int rise = 2;
    private int fall = 3;

    private Builder(Probe probe) {
      this.probe = requireNonNull(probe, "probe");
    }

    /** Sets the time from the end of one check to the start of the next: 5 s by default. */
    public Builder interval(Duration interval) {
      this.interval = Checks.positive("interval", interval);
      return this;
    }

    /** Moves each interval either way by up to {@code fraction} of it: 0 to 1, 0.2 by default. */
    public Builder jitter(double fraction) {
      jitter = Checks.inRange("jitter", fraction, 0, 1);
      return this;
    }

    /** Sets how long a check may take before it counts as failed: 2 s by default. */
    public Builder timeout(Duration timeout) {
      this.timeout = Checks.positive("timeout", timeout);
      return this;
    }

    /** Sets how many passes in a row let a server back: 2 by default. */
    public Builder rise(int count) {
      rise = Checks.atLeast("rise", count, 1);
      return this;
    }

    /** Sets how many failures in a row hold a server out: 3 by default. */
    public Builder fall(int count) {
      fall = Checks.atLeast("fall", count, 1);
      return this;
    }

    /** Returns the tracker. */
    public Probes build() {
      return new Probes(this);
    }
  }
}
