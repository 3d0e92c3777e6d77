package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Backoff;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one connection to each server, made by a {@link Connector}, and holds the server out while
 * it is not READY. A connection that fails is tried again with back-off, and a new server list is
 * asked for. It is closed once its server is gone and the last call on it has ended.
 *
 * <p>If a server is listed with a new {@linkplain Server#address address}, it gets a new
 * connection, and the old one is closed when the server next has no call in flight.
 *
 * <p>Immutable and shareable: each balancer opens connections of its own.
 */
public final class Connections implements HealthTracker {
  final Connector connector;
  final boolean lazy;
  final Backoff backoff;
  final Duration connectTimeout;

  private Connections(Builder builder) {
    connector = builder.connector;
    lazy = builder.lazy;
    backoff = builder.backoff;
    connectTimeout = builder.connectTimeout;
  }

  /** Returns the tracker that uses {@code connector} with the defaults of {@link Builder}. */
  public static Connections of(Connector connector) {
    return builder(connector).build();
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder(Connector connector) {
    return new Builder(connector);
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
        Connections.class,
        this,
        (old, next) -> old.connector.equals(next.connector),
        rules ->
            (server, reporter) -> ConnectionWatch.start(rules, server, reporter, time, random));
  }

  /** Returns "connections". */
  @Override
  public String name() {
    return "connections";
  }

  /** Returns false: a server with no connection is never used. */
  @Override
  public boolean isAdvisory() {
    return false;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Connections that && values().equals(that.values());
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  private List<Object> values() {
    return List.of(connector, lazy, backoff, connectTimeout);
  }

  /** Builds {@link Connections}. Not thread-safe. */
  public static final class Builder {
    private final Connector connector;
    private boolean lazy;
    private Backoff backoff =
        Backoff.exponential(Duration.ofSeconds(1), 1.6, Duration.ofMinutes(2));
    private Duration connectTimeout = Duration.ofSeconds(20);

    private Builder(Connector connector) {
      this.connector = requireNonNull(connector, "connector");
    }

    /**
     * Leaves a new or dropped connection IDLE until the router's next pick or {@link
     * Router#connect}. By default it connects at once.
     */
    public Builder lazy() {
      lazy = true;
      return this;
    }

    /**
     * Sets the wait after a failure: by default 1 s, times 1.6 up to 120 s, jittered by 20%. It
     * starts afresh after each success, and is never under a millisecond.
     */
    public Builder backoff(Backoff backoff) {
      this.backoff = requireNonNull(backoff, "backoff");
      return this;
    }

    /** Sets how long an attempt may take before it counts as failed: 20 s by default. */
    public Builder connectTimeout(Duration timeout) {
      connectTimeout = Checks.positive("connectTimeout", timeout);
      return this;
    }

    /** Returns the tracker. */
    public Connections build() {
      return new Connections(this);
    }
  }
}
