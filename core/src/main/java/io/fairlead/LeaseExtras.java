package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * What only some leases have, kept apart so that a plain lease stays small. Immutable.
 *
 * @param limit the adaptive limit under which the call holds a permit
 * @param onEnded runs when the call ends
 */
record LeaseExtras(
    @Nullable Deadline deadline, @Nullable AdaptiveLimit limit, @Nullable Runnable onEnded) {
  static final LeaseExtras NONE = new LeaseExtras(null, null, null);

  LeaseExtras withDeadline(Deadline next) {
    return new LeaseExtras(next, limit, onEnded);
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
            });
  }
}
