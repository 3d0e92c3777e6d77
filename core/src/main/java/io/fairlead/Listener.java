package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * Hears what a {@link Router} does. Override what you need.
 *
 * <p>The two call events run on the call path, from many threads at once, and should take no lock.
 * The others are delivered one at a time, after their effect is visible. They may call back into
 * any router, but must not block. What a listener throws is logged.
 */
public interface Listener {

  /** Hears that {@code server} has joined the list. */
  default void onServerAdded(Server server) {}

  /** Hears that {@code server} has left the list, or that its balancer has closed. */
  default void onServerRemoved(Server server) {}

  /**
   * Hears that a server's state has changed, or that a new server is not READY.
   *
   * @param server the server
   * @param state its new state
   * @param tracker the {@linkplain HealthTracker#name name} of what holds it out; empty if READY
   * @param reason what that tracker says; may be empty
   */
  default void onServerStateChanged(
      Server server, ConnectivityState state, String tracker, String reason) {}

  /** Hears that {@link Router#state} has changed. */
  default void onStateChanged(ConnectivityState state) {}

  /** Hears that picks may now have another result, so that a refused call is worth trying again. */
  default void onPickerChanged() {}

  /** Hears that the server list may be out of date. */
  default void onRefreshRequested() {}

  /** Hears that a call to {@code server} has started. */
  default void onCallStarted(Server server) {}

  /**
   * Hears that a call has ended.
   *
   * @param server where it went
   * @param outcome how it ended
   * @param latencyNanos how long it took, or -1 if it was not timed
   * @param cause what was given to {@link Lease#failure(Throwable)}, or null
   */
  default void onCallEnded(
      Server server, Outcome outcome, long latencyNanos, @Nullable Throwable cause) {}
}
