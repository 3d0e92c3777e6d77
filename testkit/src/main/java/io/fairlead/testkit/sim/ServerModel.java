package io.fairlead.testkit.sim;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/**
 * A kind of server: workers that take calls from one queue in order of arrival. It does a call's
 * work even when the caller has timed out. Immutable.
 */
public final class ServerModel {
  static final int UNLIMITED = Integer.MAX_VALUE;

  private static final int MOST_WORKERS = 100_000;

  final int workers;
  final ServiceTime serviceTime;
  final Queue queue;
  final long roundTripNanos;
  final Cache cache;
  final List<Fault> faults;
  final UnaryOperator<Endpoint> listing;

  /** How many calls may wait, and whether one more is told "overloaded" or simply fails. */
  record Queue(int limit, boolean saysOverloaded) {}

  /** See {@link #withCache}. */
  record Cache(double missFactor, int entries, long lifetimeNanos) {
    static final Cache NONE = new Cache(1, 1, 1);
  }

  private ServerModel(
      int workers,
      ServiceTime serviceTime,
      Queue queue,
      long roundTripNanos,
      Cache cache,
      List<Fault> faults,
      UnaryOperator<Endpoint> listing) {
    this.workers = workers;
    this.serviceTime = serviceTime;
    this.queue = queue;
    this.roundTripNanos = roundTripNanos;
    this.cache = cache;
    this.faults = faults;
    this.listing = listing;
  }

  /**
   * Returns a server with 1 to 100,000 {@code workers}, an unlimited queue, no distance and no
   * fault.
   */
  public static ServerModel of(int workers, ServiceTime serviceTime) {
    return new ServerModel(
        Checks.inRange("workers", workers, 1, MOST_WORKERS),
        requireNonNull(serviceTime, "serviceTime"),
        new Queue(UNLIMITED, false),
        0,
        Cache.NONE,
        List.of(),
        UnaryOperator.identity());
  }

  /** Returns this server, which fails a call at once when {@code limit} others are waiting. */
  public ServerModel withQueueLimit(int limit) {
    return withQueue(limit, /* saysOverloaded= */ false);
  }

  /**
   * Returns this server, which refuses a call at once as {@linkplain io.fairlead.Lease#overloaded
   * overloaded} when {@code limit} others are waiting. Replaces {@link #withQueueLimit}.
   */
  public ServerModel withOverloadLimit(int limit) {
    return withQueue(limit, /* saysOverloaded= */ true);
  }

  private ServerModel withQueue(int limit, boolean saysOverloaded) {
    var limited = new Queue(Checks.atLeast("limit", limit, 0), saysOverloaded);
    return new ServerModel(workers, serviceTime, limited, roundTripNanos, cache, faults, listing);
  }

  /**
   * Returns this server with a cache that only traffic keeps warm. Each call needs one of {@code
   * entries} at random, and takes {@code missFactor} (1 to a million) times as long if no call has
   * used that entry within about {@code lifetime}. The cache starts full.
   */
  public ServerModel withCache(double missFactor, int entries, Duration lifetime) {
    var added =
        new Cache(
            Checks.inRange("missFactor", missFactor, 1, 1e6),
            Checks.atLeast("entries", entries, 1),
            Checks.positive("lifetime", lifetime).toNanos());
    return new ServerModel(workers, serviceTime, queue, roundTripNanos, added, faults, listing);
  }

  /** Returns this server at a distance, which adds {@code roundTrip} to every answer. */
  public ServerModel withDistance(Duration roundTrip) {
    long nanos = Checks.notNegative("roundTrip", roundTrip).toNanos();
    return new ServerModel(workers, serviceTime, queue, nanos, cache, faults, listing);
  }

  /** Returns this server with one more fault. Faults may overlap. */
  public ServerModel withFault(Fault fault) {
    var more = new ArrayList<>(faults);
    more.add(requireNonNull(fault, "fault"));
    return new ServerModel(
        workers, serviceTime, queue, roundTripNanos, cache, List.copyOf(more), listing);
  }

  /** Returns this server, listed with {@code weight}. That changes nothing of how it works. */
  public ServerModel withWeight(int weight) {
    Checks.atLeast("weight", weight, 0);
    return listedAs(endpoint -> endpoint.withWeight(weight));
  }

  /** Returns this server, listed in {@code zone}. See also {@link #withDistance}. */
  public ServerModel withZone(String zone) {
    requireNonNull(zone, "zone");
    return listedAs(endpoint -> endpoint.withZone(zone));
  }

  /** Returns this server, listed in the tier {@code priority}. */
  public ServerModel withPriority(int priority) {
    Checks.atLeast("priority", priority, 0);
    return listedAs(endpoint -> endpoint.withPriority(priority));
  }

  /** Returns the calls a second that the server can complete while it has no fault. */
  double capacity() {
    return workers * 1e9 / serviceTime.meanNanos();
  }

  ServerModel withWorkers(int count, ServiceTime time) {
    return new ServerModel(count, time, queue, roundTripNanos, cache, faults, listing);
  }

  ServerModel withEachFault(UnaryOperator<Fault> change) {
    List<Fault> changed = faults.stream().map(change).toList();
    return changed.equals(faults)
        ? this
        : new ServerModel(workers, serviceTime, queue, roundTripNanos, cache, changed, listing);
  }

  private ServerModel listedAs(UnaryOperator<Endpoint> change) {
    UnaryOperator<Endpoint> both = endpoint -> change.apply(listing.apply(endpoint));
    return new ServerModel(workers, serviceTime, queue, roundTripNanos, cache, faults, both);
  }
}
