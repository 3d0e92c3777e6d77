package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.random.RandomGenerator;

/** What the members of one balancer, or of one free-standing pool, have in common. */
final class PoolContext {
  final Time time;

  /** The same time, for trackers and sources. */
  final Time timers;

  final RandomGenerator random;
  final boolean timed;
  final boolean histograms;
  final Listeners listener;
  final Owner owner;
  final MeterRetention meterRetention = new MeterRetention();

  /** Counts only calls that started under a total limit, so that other balancers share no write. */
  final AtomicInteger permitsTaken = new AtomicInteger();

  PoolContext(
      Time time,
      RandomGenerator random,
      boolean timed,
      boolean histograms,
      Listeners listener,
      Owner owner) {
    this.time = requireNonNull(time, "time");
    this.timers = new OwnedTimers(time, listener);
    this.random = requireNonNull(random, "random");
    this.timed = timed;
    this.histograms = histograms;
    this.listener = listener;
    this.owner = owner;
  }

  boolean tryTakePermit(int limit) {
    int taken;
    do {
      taken = permitsTaken.get();
    } while (taken < limit && !permitsTaken.compareAndSet(taken, taken + 1));
    return taken < limit;
  }

  /** Whoever builds pickers over the members. */
  interface Owner {
    void rebuildAfter(Duration delay);

    /**
     * Returns the least mean latency among a few members, or 0 if none is known. Any thread may
     * ask.
     */
    default long quickLatencyNanos() {
      return 0;
    }

    /** Hears, on the call path, that the last call has ended on a member that awaited that. */
    default void onDrained(Member member) {}
  }
}
