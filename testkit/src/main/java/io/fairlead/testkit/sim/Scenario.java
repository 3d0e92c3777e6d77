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
  private static final int MOST_STREAMS = 1_000_000;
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
  final CostlyCalls costlyCalls;
  final Surge surge;
  final List<Streams> streams;

  /** See {@link Builder#costlyCalls}. */
  record CostlyCalls(double share, double factor) {
    double meanCost() {
      return 1 + share * (factor - 1);
    }

    double nextCost(RandomGenerator random) {
      return share > 0 && random.nextDouble() < share ? factor : 1;
    }
  }

  /** See {@link Builder#surge}. */
  record Surge(double factor, long startNanos, long endNanos) {
    /** Returns the moment of an arrival that would come at {@code steadyNanos} with no surge. */
    double timeOf(double steadyNanos) {
      double surging =
          Math.min(Math.max(0, steadyNanos - startNanos), factor * (endNanos - startNanos));
      return steadyNanos - surging + surging / factor;
    }
  }

  /** See {@link Builder#streams}. */
  record Streams(int count, long meanLengthNanos, double drag, boolean marked) {}

  private Scenario(Builder builder, double callsPerSecond) {
    this.name = builder.name;
    this.servers = List.copyOf(builder.servers);
    this.clients = builder.clients;
    this.callsPerSecond = callsPerSecond;
    this.durationNanos = builder.duration.toNanos();
    this.timeoutNanos = builder.timeout.toNanos();
    this.requests = builder.requests;
    this.costlyCalls = builder.costlyCalls;
    this.surge = builder.surge;
    this.streams = List.copyOf(builder.streams);
  }

  /** Returns a builder of the scenario that reports call {@code name}. */
  public static Builder builder(String name) {
    return new Builder(name);
  }

  /** Returns what reports call the scenario. */
  public String name() {
    return name;
  }

  /**
   * Returns scenarios that differ from this one in one parameter, which is halved or doubled: the
   * clients, servers, workers, work, timeout, distances, streams, or the length or severity of
   * faults. The share of capacity in use stays the same, but for two more in which it is halved and
   * in which the spare capacity is. A policy that only suits this scenario by luck fails on these.
   *
   * @throws IllegalStateException if a neighbour would pass a limit of {@link Builder#build}
   */
  public List<Scenario> neighbours() {
    return Neighbours.of(this);
  }

  /** Returns the share of the fleet's capacity that calls need, outside a surge. */
  double load() {
    return callsPerSecond / capacity(servers, costlyCalls);
  }

  private static double capacity(List<ServerModel> servers, CostlyCalls costlyCalls) {
    return servers.stream().mapToDouble(ServerModel::capacity).sum() / costlyCalls.meanCost();
  }

  /** Returns a builder of this scenario at the same load, with another name, fleet and streams. */
  Builder toBuilder(String newName, List<ServerModel> fleet, List<Streams> newStreams) {
    var builder = new Builder(newName);
    builder.servers.addAll(fleet);
    builder.streams.addAll(newStreams);
    builder.clients = clients;
    builder.rateAtCapacity = capacity -> capacity * load();
    builder.duration = Duration.ofNanos(durationNanos);
    builder.timeout = Duration.ofNanos(timeoutNanos);
    builder.requests = requests;
    builder.costlyCalls = costlyCalls;
    builder.surge = surge;
    return builder;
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
    private CostlyCalls costlyCalls = new CostlyCalls(0, 1);
    private Surge surge = new Surge(1, 0, 0);
    private final List<Streams> streams = new ArrayList<>();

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
     * Makes a {@code share} (0 to 1) of calls need {@code factor} (0.001 to 1,000) times the work.
     * No balancer can tell which. {@link #load} allows for them.
     */
    public Builder costlyCalls(double share, double factor) {
      costlyCalls =
          new CostlyCalls(
              Checks.inRange("share", share, 0, 1), Checks.inRange("factor", factor, 1e-3, 1e3));
      return this;
    }

    /**
     * Multiplies the rate of calls by {@code factor} (0.001 to 1,000), from {@code start} into the
     * run until {@code end}. Replaces any earlier surge.
     */
    public Builder surge(double factor, Duration start, Duration end) {
      Checks.inRange("factor", factor, 1e-3, 1e3);
      if (Checks.notNegative("start", start).compareTo(checkSpan("end", end)) >= 0) {
        throw new IllegalArgumentException("end must be after " + start + ", but was " + end);
      }
      surge = new Surge(factor, start.toNanos(), end.toNanos());
      return this;
    }

    /**
     * Keeps {@code count} {@linkplain Request#streaming streams} open beside the calls, shared
     * among the clients. A client replaces a stream at once when it ends, or after the timeout when
     * it fails. A server's streams fail when it is unlisted, or starts to fail or lose calls.
     * Results count only the calls. Repeatable, up to a million streams in all.
     *
     * @param count how many are open at a time
     * @param meanLength the mean of their exponentially distributed lengths
     * @param drag the share (0 to 1) by which each lengthens its server's work: 0 for idle streams
     */
    public Builder streams(int count, Duration meanLength, double drag) {
      return addStreams(count, meanLength, drag, /* marked= */ true);
    }

    /**
     * Adds {@link #streams} whose requests do not say that they are streams. Very long ones stand
     * for calls that are lost and have no timeout.
     */
    public Builder unmarkedStreams(int count, Duration meanLength, double drag) {
      return addStreams(count, meanLength, drag, /* marked= */ false);
    }

    private Builder addStreams(int count, Duration meanLength, double drag, boolean marked) {
      int room = MOST_STREAMS - streams.stream().mapToInt(Streams::count).sum();
      streams.add(
          new Streams(
              Checks.inRange("count", count, 0, room),
              checkSpan("meanLength", meanLength).toNanos(),
              Checks.inRange("drag", drag, 0, 1),
              marked));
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
      double rate = rateAtCapacity.applyAsDouble(capacity(servers, costlyCalls));
      double peak = rate * Math.max(1, surge.factor);
      double calls = peak * (double) duration.toNanos() / 1e9;
      double open = Math.min(calls, peak * (double) timeout.toNanos() / 1e9);
      for (Streams each : streams) {
        long shortest = Math.min(each.meanLengthNanos, timeout.toNanos());
        calls += each.count * (double) duration.toNanos() / (double) shortest;
      }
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
