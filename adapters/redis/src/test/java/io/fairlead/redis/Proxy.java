package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Request;
import io.fairlead.health.Heartbeats;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** One process's view: a sticky router over the registry. It reads the registry only when asked. */
final class Proxy implements AutoCloseable {
  final FakeTime time = new FakeTime();
  final SharedState state;
  final Heartbeats<Endpoint> registry;
  final Balancer<Endpoint> balancer;
  final StickyRouter<Endpoint> router;
  private final Map<String, HealthTracker.Reporter> reporters = new ConcurrentHashMap<>();

  Proxy(SharedState.Builder store) {
    state = store.time(time).timeout(Duration.ofSeconds(30)).build();
    registry = Heartbeats.builder().time(new FakeTime()).build(state.heartbeats(Codec.endpoints()));
    balancer =
        Balancer.builder(TestPolicies.deterministicWrr())
            .health(registry)
            .health(
                (server, reporter) -> {
                  reporters.put(server.id(), reporter);
                  return new HealthTracker.Watch() {};
                })
            .build();
    balancer.discover(registry);
    router = StickyRouter.builder().refreshWith(registry::refresh).build(balancer, state.index());
    refresh();
  }

  void refresh() {
    List<Endpoint> live = registry.refresh().join();
    Eventually.holds(
        () ->
            assertThat(live).allMatch(s -> balancer.stateOf(s.id()) != ConnectivityState.SHUTDOWN));
  }

  void beat(String... ids) {
    TestServers.servers(ids).forEach(server -> registry.beat(server).join());
    refresh();
  }

  void believe(String id, ConnectivityState health) {
    reporters.get(id).report(health, "test");
    Eventually.holds(
        () -> assertThat(balancer.find(id) != null).isEqualTo(health == ConnectivityState.READY));
  }

  String pick(String key) {
    return router.pick(Request.of(key)).id();
  }

  @Override
  public void close() {
    router.close();
    state.close();
  }
}
