package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * What only some leases have, kept apart so that a plain lease stays small. Immutable.
 *
 * @param limit the adaptive limit under which the call holds a permit
 * @param onEnded runs when the call ends
 * @param startedAt when the call began, if its lease reads no clock; {@link #UNTIMED} for a stream
 */
record LeaseExtras(
    @Nullable Deadline deadline,
    @Nullable AdaptiveLimit limit,
    @Nullable Runnable onEnded,
    long startedAt) {
  static final long UNTIMED = Long.MIN_VALUE;
  static final LeaseExtras NONE = new LeaseExtras(null, null, null, UNTIMED);

  /** Returns the lease's {@code latency}, or on an untimed balancer the one measured here. */
  long latencyOr(long latency, Time time) {
    return latency >= 0 || startedAt == UNTIMED ? latency : time.nanoTime() - startedAt;
  }

  LeaseExtras withDeadline(Deadline next) {
    return new LeaseExtras(next, limit, onEnded, startedAt);
  }

  LeaseExtras plus(Runnable action) {
    Runnable earlier = onEnded;
    return new LeaseExtras(
        deadline,
        limit,
        earlier == null
            ? action
            : () -> {
              earlier.run();
              action.run();
            },
        startedAt);
  }
}
