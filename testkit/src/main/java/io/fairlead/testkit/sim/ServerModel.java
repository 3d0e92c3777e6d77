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
  final int queueLimit;
  final long roundTripNanos;
  final List<Fault> faults;
  final UnaryOperator<Endpoint> listing;

  private ServerModel(
      int workers,
      ServiceTime serviceTime,
      int queueLimit,
      long roundTripNanos,
      List<Fault> faults,
      UnaryOperator<Endpoint> listing) {
    this.workers = workers;
    this.serviceTime = serviceTime;
    this.queueLimit = queueLimit;
    this.roundTripNanos = roundTripNanos;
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
        UNLIMITED,
        0,
        List.of(),
        UnaryOperator.identity());
  }

  /** Returns this server, which fails a call at once when {@code limit} others are waiting. */
  public ServerModel withQueueLimit(int limit) {
    Checks.atLeast("limit", limit, 0);
    return new ServerModel(workers, serviceTime, limit, roundTripNanos, faults, listing);
  }

  /** Returns this server at a distance, which adds {@code roundTrip} to every answer. */
  public ServerModel withDistance(Duration roundTrip) {
    long nanos = Checks.notNegative("roundTrip", roundTrip).toNanos();
    return new ServerModel(workers, serviceTime, queueLimit, nanos, faults, listing);
  }

  /** Returns this server with one more fault. Faults may overlap. */
  public ServerModel withFault(Fault fault) {
    var more = new ArrayList<>(faults);
    more.add(requireNonNull(fault, "fault"));
    return new ServerModel(
        workers, serviceTime, queueLimit, roundTripNanos, List.copyOf(more), listing);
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

  private ServerModel listedAs(UnaryOperator<Endpoint> change) {
    UnaryOperator<Endpoint> both = endpoint -> change.apply(listing.apply(endpoint));
    return new ServerModel(workers, serviceTime, queueLimit, roundTripNanos, faults, both);
  }
}
