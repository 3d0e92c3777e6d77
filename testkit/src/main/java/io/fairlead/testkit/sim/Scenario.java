package io.fairlead.testkit.sim;

import static java.util.Objects.requireNonNull;

import io.fairlead.Request;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;

/**
 * A fleet and the calls that it gets. Immutable.
 *
 * <pre>{@code
 * ServerModel server = ServerModel.of(4, ServiceTime.logNormal(Duration.ofMillis(10), 0.5));
 * Scenario scenario =
 *     Scenario.builder("one slow server")
 *         .servers(9, server)
 *         .servers(1, server.withFault(Fault.slow(5).from(Duration.ofSeconds(10))))
 *         .clients(10)
 *         .load(0.7)
 *         .build();
 * }</pre>
 *
 * <p>Calls arrive at random (a Poisson process), whether or not earlier ones have been answered.
 * Each is made by a random client, and each client has a balancer of its own.
 */
public final class Scenario {
  private static final int MOST_SERVERS = 100_000;
  private static final int MOST_CLIENTS = 100_000;
  private static final long MOST_PAIRS = 2_000_000;
  private static final double MOST_CALLS = 1e9;
  private static final double MOST_OPEN_CALLS = 1e7;
  private static final Duration LONGEST = Duration.ofDays(30);

  private final String name;
  final List<ServerModel> servers;
  final int clients;
  final double callsPerSecond;
  final long durationNanos;
  final long timeoutNanos;
  final Function<RandomGenerator, Request> requests;

  private Scenario(Builder builder, double callsPerSecond) {
    this.name = builder.name;
    this.servers = List.copyOf(builder.servers);
    this.clients = builder.clients;
    this.callsPerSecond = callsPerSecond;
    this.durationNanos = builder.duration.toNanos();
    this.timeoutNanos = builder.timeout.toNanos();
    this.requests = builder.requests;
  }

  /** Returns a builder of the scenario that reports call {@code name}. */
  public static Builder builder(String name) {
    return new Builder(name);
  }

  /** Returns what reports call the scenario. */
  public String name() {
    return name;
  }

  /** Returns the name and the size of the scenario. */
  @Override
  public String toString() {
    return Checks.printable(name) + " (" + size() + ")";
  }

  String size() {
    return String.format(
        Locale.ROOT,
        "servers: %,d; clients: %,d; calls a second: %,.0f; duration: %s; timeout: %s",
        servers.size(),
        clients,
        callsPerSecond,
        Text.time((double) durationNanos),
        Text.time((double) timeoutNanos));
  }

  /** A recipe for scenarios. Not thread-safe. */
  public static final class Builder {
    private final String name;
    private final List<ServerModel> servers = new ArrayList<>();
    private int clients = 1;
    private ToDoubleFunction<Double> rateAtCapacity = capacity -> capacity / 2;
    private Duration duration = Duration.ofMinutes(1);
    private Duration timeout = Duration.ofSeconds(1);
    private Function<RandomGenerator, Request> requests = random -> Request.any();

    private Builder(String name) {
      this.name = requireNonNull(name, "name");
    }

    /**
     * Adds {@code count} servers, up to 100,000 in all. Their ids are {@code s0}, {@code s1} and so
     * on, in the order added.
     */
    public Builder servers(int count, ServerModel model) {
      Checks.inRange("count", count, 0, MOST_SERVERS - servers.size());
      servers.addAll(Collections.nCopies(count, requireNonNull(model, "model")));
      return this;
    }

    /** Sets how many independent clients share the calls: 1, the default, to 100,000. */
    public Builder clients(int count) {
      clients = Checks.inRange("clients", count, 1, MOST_CLIENTS);
      return this;
    }

    /**
     * Sets the rate of calls as a share, up to 100, of what the whole fleet can serve with no
     * fault. The default is 0.5. Replaces {@link #callsPerSecond}.
     */
    public Builder load(double share) {
      Checks.inRange("load", share, 1e-6, 100);
      rateAtCapacity = capacity -> capacity * share;
      return this;
    }

    /** Sets the rate of calls from all clients together. Replaces {@link #load}. */
    public Builder callsPerSecond(double rate) {
      Checks.inRange("callsPerSecond", rate, 1e-6, 1e8);
      rateAtCapacity = capacity -> rate;
      return this;
    }

    /** Sets for how long calls arrive: a minute by default, and at most 30 days. */
    public Builder duration(Duration duration) {
      this.duration = checkSpan("duration", duration);
      return this;
    }

    /** Sets when a client fails a call that has no answer: after a second by default. */
    public Builder timeout(Duration timeout) {
      this.timeout = checkSpan("timeout", timeout);
      return this;
    }

    /** Sets what makes each call's request, for policies that use keys. By default it has none. */
    public Builder requests(Function<RandomGenerator, Request> requests) {
      this.requests = requireNonNull(requests, "requests");
      return this;
    }

    /**
     * Returns the scenario.
     *
     * @throws IllegalStateException if it has no server, or more than two million pairs of a client
     *     and a server, a billion calls, or ten million calls within one timeout
     */
    public Scenario build() {
      if (servers.isEmpty()) {
        throw new IllegalStateException("A scenario needs at least one server");
      }
      double rate =
          rateAtCapacity.applyAsDouble(servers.stream().mapToDouble(ServerModel::capacity).sum());
      double calls = rate * (double) duration.toNanos() / 1e9;
      double open = Math.min(calls, rate * (double) timeout.toNanos() / 1e9);
      checkSize("clients times servers", (double) clients * servers.size(), MOST_PAIRS);
      checkSize("calls", calls, MOST_CALLS);
      checkSize("calls within one timeout", open, MOST_OPEN_CALLS);
      return new Scenario(this, rate);
    }

    private static void checkSize(String what, double size, double most) {
      if (size > most) {
        throw new IllegalStateException(
            String.format(
                Locale.ROOT, "%s must be at most %,.0f, but was %,.0f", what, most, size));
      }
    }

    private static Duration checkSpan(String name, Duration value) {
      if (Checks.positive(name, value).compareTo(LONGEST) > 0) {
        throw new IllegalArgumentException(name + " must be at most 30 days, but was " + value);
      }
      return value;
    }
  }
}
