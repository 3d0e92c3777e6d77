package io.fairlead.sticky;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Reporter;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.UnaryOperator;

/** A balancer over a, b and c, in turn, whose servers' health a test sets. */
final class Fleet {
  final FakeTime time = new FakeTime();
  final Balancer<Endpoint> balancer;
  private final Map<String, Reporter> reporters = new ConcurrentHashMap<>();

  Fleet() {
    this(Balancer.Builder::failClosed);
  }

  Fleet(UnaryOperator<Balancer.Builder> settings) {
    HealthTracker tracker =
        (server, reporter) -> {
          reporters.put(server.id(), reporter);
          return new HealthTracker.Watch() {
            @Override
            public void connect() {
              reporter.report(ConnectivityState.CONNECTING, "");
            }
          };
        };
    var builder = Balancer.builder(TestPolicies.deterministicWrr()).health(tracker).time(time);
    balancer = settings.apply(builder).build();
    list("a", "b", "c");
  }

  void list(String... ids) {
    balancer.update(TestServers.servers(ids));
  }

  void set(ConnectivityState state, String... ids) {
    for (String id : ids) {
      reporters.get(id).report(state, "test");
    }
  }
}
