package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An immutable snapshot of a router. Its {@link #toString} is a table for people, whose layout may
 * change. Calls run on while it is taken, so its counts may be a few calls apart.
 */
public final class Stats {
  private static final Comparator<Row> BEST_FIRST =
      Comparator.comparing((Row row) -> !row.initialized())
          .thenComparing(Row::degraded)
          .thenComparingDouble(Row::failureRate)
          .thenComparing(Row::latency)
          .thenComparing(Row::id);

  private final ConnectivityState state;
  private final String reason;
  private final @Nullable Throwable error;
  private final List<Row> rows;
  private final CallCounts totals;
  private final Map<String, Stats> children;
  private final Map<String, Long> counters;

  private Stats(
      ConnectivityState state,
      String reason,
      @Nullable Throwable error,
      List<Row> rows,
      CallCounts totals,
      Map<String, Stats> children,
      Map<String, Long> counters) {
    this.state = requireNonNull(state, "state");
    this.reason = requireNonNull(reason, "reason");
    this.error = error;
    this.rows = rows;
    this.totals = totals;
    this.children = Collections.unmodifiableMap(children);
    this.counters = Collections.unmodifiableMap(counters);
  }

  static Stats of(BalancerSnapshot snapshot, MemberRegistry.Census census) {
    List<Row> rows =
        census.listed().stream()
            .map(member -> new Row(member, snapshot.explain(member)))
            .sorted(BEST_FIRST)
            .toList();
    CallCounts totals =
        Stream.concat(
                rows.stream().map(row -> row.totals),
                census.lingering().stream().map(CallCounts::of))
            .reduce(census.forgotten(), CallCounts::plus);
    return new Stats(
        snapshot.state, snapshot.diagnose(), snapshot.error, rows, totals, Map.of(), Map.of());
  }

  /**
   * Returns the stats of a router over other routers: its rows and counts are those of its {@code
   * children} together, and its error is the first of theirs.
   */
  public static Stats ofChildren(
      ConnectivityState state, String reason, Map<String, Stats> children) {
    var copy = new LinkedHashMap<>(children);
    Collection<Stats> parts = copy.values();
    return new Stats(
        state,
        reason,
        parts.stream().flatMap(part -> part.error().stream()).findFirst().orElse(null),
        parts.stream().flatMap(part -> part.rows.stream()).sorted(BEST_FIRST).toList(),
        parts.stream().map(part -> part.totals).reduce(CallCounts.ZERO, CallCounts::plus),
        copy,
        Map.of());
  }

  /** Returns these stats with one more of the {@link #counters}. */
  public Stats withCounter(String name, long value) {
    var changed = new LinkedHashMap<>(counters);
    changed.put(requireNonNull(name, "name"), value);
    return new Stats(state, reason, error, rows, totals, children, changed);
  }

  /**
   * Returns these stats with the calls of {@code other}, such as a removed child, but not its rows.
   */
  public Stats withCountsOf(Stats other) {
    return new Stats(state, reason, error, rows, totals.plus(other.totals), children, counters);
  }

  /**
   * Returns these stats with {@code why} as the {@link Row#why} of each server that has no graver
   * reason, for a router that sends this child no calls.
   */
  public Stats withWhy(String why) {
    requireNonNull(why, "why");
    var changed = new LinkedHashMap<>(children);
    changed.replaceAll((id, child) -> child.withWhy(why));
    List<Row> explained =
        rows.stream()
            .map(row -> row.degraded() || row.draining() ? row : new Row(row, why))
            .toList();
    return new Stats(state, reason, error, explained, totals, changed, counters);
  }

  /**
   * Returns these stats with {@code error}, and with {@code reason} before any reason that they
   * have.
   */
  public Stats withError(String reason, Throwable error) {
    String reasons = this.reason.isEmpty() ? reason : reason + "; " + this.reason;
    return new Stats(
        state, reasons, requireNonNull(error, "error"), rows, totals, children, counters);
  }

  /** Returns the router's state. */
  public ConnectivityState state() {
    return state;
  }

  /** Returns what is wrong, for people, or the empty string if nothing is. */
  public String reason() {
    return reason;
  }

  /** Returns the error of the policy's last build, or else of the last look-up of servers. */
  public Optional<Throwable> error() {
    return Optional.ofNullable(error);
  }

  /**
   * Returns a row for each listed server, best first: those that have had a call, then those not
   * degraded, then by failure rate, then by latency.
   */
  public List<Row> rows() {
    return rows;
  }

  /**
   * Returns the first row for the server {@code id}.
   *
   * @throws IllegalArgumentException if it is not listed
   */
  public Row row(String id) {
    return rows.stream()
        .filter(row -> row.id().equals(id))
        .findFirst()
        .orElseThrow(() -> new IllegalArgumentException("No server has id " + Checks.quote(id)));
  }

  /** Returns the calls now open, those to removed servers included. */
  public int inFlight() {
    return totals.inFlight();
  }

  /** Returns the calls that have ended in any way, those to removed servers included. */
  public long calls() {
    return totals.ended();
  }

  /** Returns how many of the {@link #calls} succeeded. */
  public long successes() {
    return totals.successes();
  }

  /** Returns how many of the {@link #calls} failed. */
  public long failures() {
    return totals.failures();
  }

  /** Returns how many of the {@link #failures} were {@linkplain Lease#overloaded() overload}. */
  public long overloads() {
    return totals.overloads();
  }

  /** Returns how many of the {@link #calls} were cancelled. */
  public long cancellations() {
    return totals.cancellations();
  }

  /** Returns {@link Row#latencyAt} over the calls of all listed servers. */
  public Optional<Duration> latencyAt(double percentile) {
    return LatencyHistogram.percentile(
        LatencyHistogram.sum(rows.stream().map(row -> row.histogram)), percentile);
  }

  /** Returns the stats of a group's children by id; empty for other routers. */
  public Map<String, Stats> children() {
    return children;
  }

  /** Returns what else the router counts, by the names that it documents. */
  public Map<String, Long> counters() {
    return counters;
  }

  @Override
  public String toString() {
    return StatsTable.format(this);
  }

  /** One server's part of the snapshot. Counts run from when it joined the list. */
  public static final class Row {
    private final ListedServer listing;
    private final MemberHealth health;
    private final CallCounts totals;
    private final long latencyNanos;
    private final @Nullable LatencyHistogram histogram;

    private final String why;

    private Row(Member member, String why) {
      this.why = why;
      listing = member.listing;
      health = member.health;
      totals = CallCounts.of(member);
      latencyNanos = member.latencyNanos();
      histogram =
          member.histogram == null ? null : LatencyHistogram.sum(Stream.of(member.histogram));
    }

    private Row(Row other, String why) {
      this.why = why;
      listing = other.listing;
      health = other.health;
      totals = other.totals;
      latencyNanos = other.latencyNanos;
      histogram = other.histogram;
    }

    /** Returns the server as it was listed. */
    public Server server() {
      return listing.server();
    }

    /** Returns the server's {@linkplain Server#id id}. */
    public String id() {
      return listing.id();
    }

    /** Returns the server's {@linkplain Server#address address}. */
    public String address() {
      return listing.address();
    }

    /** Returns what the server's trackers say together. */
    public ConnectivityState state() {
      return health.state();
    }

    /** Returns whether a tracker holds the server out: its state is not READY. */
    public boolean degraded() {
      return !health.isHealthy();
    }

    /** Returns the name of the tracker that holds the server out, or the empty string. */
    public String tracker() {
      return health.tracker();
    }

    /** Returns that tracker's reason, or the empty string. */
    public String reason() {
      return health.reason();
    }

    /**
     * Returns why the server gets few calls or none, for people: a tracker holds it out, it is
     * draining, or the policy avoids it. The empty string means that nothing holds it back.
     */
    public String why() {
      return why;
    }

    /** Returns whether the server is draining, by its own word or a tracker's. */
    public boolean draining() {
      return listing.draining() || health.draining();
    }

    /** Returns whether the server has had a call. */
    public boolean initialized() {
      return calls() > 0 || inFlight() > 0;
    }

    /** Returns the calls now open. */
    public int inFlight() {
      return totals.inFlight();
    }

    /** Returns the calls that have ended in any way. */
    public long calls() {
      return totals.ended();
    }

    /** Returns how many of the {@link #calls} succeeded. */
    public long successes() {
      return totals.successes();
    }

    /** Returns how many of the {@link #calls} failed. */
    public long failures() {
      return totals.failures();
    }

    /** Returns how many of the {@link #failures} were {@linkplain Lease#overloaded() overload}. */
    public long overloads() {
      return totals.overloads();
    }

    /** Returns how many of the {@link #calls} were cancelled. */
    public long cancellations() {
      return totals.cancellations();
    }

    /** Returns failures as a share of successes and failures, or 0 before any. */
    public double failureRate() {
      return totals.failureRate();
    }

    /** Returns the {@linkplain Member#latencyNanos recent mean latency}, or zero before any. */
    public Duration latency() {
      return Duration.ofNanos(latencyNanos);
    }

    /**
     * Returns the latency at {@code percentile} (0 to 100) of all timed successes and failures, to
     * within about 3%. Empty before any, or without {@link Balancer.Builder#recordPercentiles}.
     */
    public Optional<Duration> latencyAt(double percentile) {
      return LatencyHistogram.percentile(histogram, percentile);
    }

    @Override
    public String toString() {
      return StatsTable.format(List.of(this));
    }
  }
}
