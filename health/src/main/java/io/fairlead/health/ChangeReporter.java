package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Server;

/** A reporter that is told only of changes. It is used by one thread at a time. */
final class ChangeReporter {
  final String id;
  final HealthTracker.Reporter reporter;

  private ConnectivityState state = ConnectivityState.READY;
  private String reason = "";
  private boolean draining;

  ChangeReporter(Server server, HealthTracker.Reporter reporter) {
    this.id = server.id();
    this.reporter = requireNonNull(reporter, "reporter");
  }

  ConnectivityState state() {
    return state;
  }

  void tell(ConnectivityState newState, String newReason) {
    if (newState != state || !newReason.equals(reason)) {
      state = newState;
      reason = newReason;
      reporter.report(newState, newReason);
    }
  }

  void tellDraining(boolean isDraining) {
    if (isDraining != draining) {
      draining = isDraining;
      reporter.reportDraining(isDraining);
    }
  }
}
