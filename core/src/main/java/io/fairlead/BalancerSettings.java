package io.fairlead;

import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The values of a {@link Balancer.Builder} at one moment.
 *
 * @param panicPercent suspected servers are used when none is healthy, or less than this share is;
 *     {@link #FAIL_CLOSED} for never
 * @param adaptiveTarget null for no adaptive limit, and zero for one that derives its target
 */
record BalancerSettings(
    String name,
    Policy policy,
    List<HealthTracker> trackers,
    int panicPercent,
    int maxInFlight,
    int maxInFlightPerServer,
    int maxWaiters,
    @Nullable Duration adaptiveTarget,
    @Nullable Duration timeout,
    Retry retry,
    Time time,
    @Nullable Long seed,
    boolean timed,
    boolean histograms,
    List<Listener> listeners) {

  static final int FAIL_CLOSED = -1;

  RandomGenerator newRandom() {
    return seed == null ? Randomness.unseeded() : Randomness.seeded(seed);
  }

  boolean hasLimits() {
    return maxInFlight != Member.UNLIMITED
        || maxInFlightPerServer != Member.UNLIMITED
        || adaptiveTarget != null
        || timeout != null;
  }

  boolean failsClosed() {
    return panicPercent == FAIL_CLOSED;
  }

  boolean failsOpen(int healthy, int eligible) {
    return !failsClosed() && (healthy == 0 || healthy * 100 < panicPercent * eligible);
  }
}
