package io.fairlead;

/**
 * What a policy measures about one member, beyond what {@link Member} already counts. See {@link
 * Pool#meter}.
 *
 * <p>Methods run on the call path, from many threads at once: they must take no lock and do no I/O.
 * A meter hears the end of exactly those calls whose start it heard.
 */
@FunctionalInterface
public interface Meter {

  /**
   * Hears that a call has started, and is counted in flight.
   *
   * @param timed false for a {@linkplain Request#streaming stream} or on an {@linkplain
   *     Balancer.Builder#untimed untimed} balancer
   * @param nowNanos the pool's time; meaningless unless the call is timed
   */
  default void onCallStarted(boolean timed, long nowNanos) {}

  /**
   * Hears that a call has ended, and is no longer counted in flight.
   *
   * @param outcome how it ended
   * @param latencyNanos how long it took, or -1 if it was not timed
   * @param nowNanos the pool's time; meaningless unless the call is timed
   */
  void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos);

  /** Hears what the server said of its own load, through {@link Lease#reportLoad}. */
  default void onLoad(double utilization, double callsPerSecond) {}
}
