package io.fairlead.checks.system;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Server;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** A tracker whose reports a test makes by hand. */
final class Switchboard implements HealthTracker {
  final Map<String, Reporter> reporters = new ConcurrentHashMap<>();
  final Set<String> downAtFirst = new HashSet<>();

  @Override
  public Watch watch(Server server, Reporter reporter) {
    reporters.put(server.id(), reporter);
    if (downAtFirst.contains(server.id())) {
      reporter.report(ConnectivityState.TRANSIENT_FAILURE, "down");
    }
    return new Watch() {};
  }

  void set(List<Endpoint> servers, ConnectivityState state) {
    servers.forEach(server -> reporters.get(server.id()).report(state, "by hand"));
  }
}
