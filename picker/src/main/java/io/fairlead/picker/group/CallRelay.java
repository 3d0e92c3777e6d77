package io.fairlead.picker.group;

import io.fairlead.Listener;
import io.fairlead.Outcome;
import io.fairlead.Server;
import org.jspecify.annotations.Nullable;

/** Passes a child's calls upward, even after the child has gone, so that each start has its end. */
record CallRelay(GroupControl above) implements Listener {
  @Override
  public void onCallStarted(Server server) {
    above.listener.onCallStarted(server);
  }

  @Override
  public void onCallEnded(
      Server server, Outcome outcome, long latencyNanos, @Nullable Throwable cause) {
    if (outcome == Outcome.FAILURE && !above.hasHadFailures) {
      above.hasHadFailures = true;
    }
    above.listener.onCallEnded(server, outcome, latencyNanos, cause);
  }
}
