package io.fairlead.json;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.health.Heartbeats;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Sticky routing with groups and heartbeats, which no module of their own can see together. */
class StickyOverGroupTest {
  private static final Request KEY = Request.of("k");
  private static final Duration WAIT = Duration.ofMinutes(1);

  private final FakeTime time = new FakeTime();
  private final MemoryStickyIndex index = MemoryStickyIndex.ofDefaults();
  private final Map<String, HealthTracker.Reporter> reporters = new HashMap<>();
  private BalancerGroup<Endpoint> group;
  private StickyRouter<Endpoint> sticky;

  private void start(Aggregator aggregator) {
    group = BalancerGroup.builder(aggregator).time(time).seed(1).build();
    group.start();
    sticky = StickyRouter.of(group, index);
  }

  private static Balancer.Builder plain() {
    return Balancer.builder(Policies.roundRobin());
  }

  private Balancer.Builder tracked(ConnectivityState initial) {
    return plain()
        .failClosed()
        .health(
            (server, reporter) -> {
              reporters.put(server.id(), reporter);
              reporter.report(initial, "");
              return new HealthTracker.Watch() {};
            });
  }

  private static Aggregator even() {
    return Aggregators.weighted(Map.of("a", 1, "b", 1));
  }

  private static Aggregator tiers() {
    return Aggregators.priority(List.of("a", "b"));
  }

  private String call(Request request) {
    return sticky.call(request, Endpoint::id);
  }

  private static void assertRefused(NoServerException.Reason reason, Runnable call) {
    assertThatExceptionOfType(NoServerException.class)
        .isThrownBy(call::run)
        .satisfies(e -> assertThat(e.reason()).isEqualTo(reason));
  }

  @Test
  void aKeyStaysWithinItsRouteOverAJsonRouterToo() {
    String config =
        """
        {"route_attribute": "t", "children": {"a": {"servers": ["a:1"]}, "b": {"servers": ["b:1"]}}}
        """;
    sticky = StickyRouter.of(JsonRouter.parse(config), index);
    assertThat(call(KEY.withAttribute("t", "a"))).isEqualTo("a:1");
    assertThat(call(KEY.withAttribute("t", "b"))).isEqualTo("b:1");
    sticky.close();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aKeyKeepsToOneServerInEachRouteAndLeavesItsPin(boolean failsOpen) {
    start(Aggregators.byRoute("t"));
    if (failsOpen) {
      sticky = StickyRouter.builder().failOpen().build(group, index);
    }
    List<String> routes = List.of("a", "b", "c");
    routes.forEach(id -> group.add(id, plain(), servers(id + 1, id + 2, id + 3)));
    var seen = new LinkedHashSet<String>();
    for (int i = 0; i < 9; i++) {
      String route = routes.get(i % 3);
      String id = call(KEY.withAttribute("t", route));
      assertThat(id).startsWith(route);
      seen.add(id);
    }

    assertThat(seen).hasSize(3).first().isEqualTo(index.get("k"));
    assertThat(sticky.tryPick(KEY.withAttribute("t", "unknown"))).isNull();
    assertThat(sticky.find("a1", KEY.withAttribute("t", "b"))).isNull();
    var strict = StickyRouter.builder().strict().build(group, index);
    assertThat(strict.tryPick(KEY.withAttribute("t", "b"))).isNull();
  }

  @Test
  void aPinStartsItsLazyTierAgainAndAgain() {
    start(tiers());
    group.add("a", plain(), servers("a1"));
    group.add("b", plain(), servers("b1"));
    index.claim("k", "b1");

    assertThat(call(KEY)).isEqualTo("b1");
    time.advance(Duration.ofHours(1));
    assertThat(group.stateOf("b1")).isEqualTo(ConnectivityState.IDLE);
    assertThat(call(KEY)).isEqualTo("b1");
    assertThat(call(Request.of("new"))).isEqualTo("a1");
  }

  @Test
  void pinsWaitForAChildsFirstList() {
    start(even());
    group.add("a", plain(), servers("a1"));
    group.add("b", plain());
    index.claim("k", "b1");
    assertRefused(NoServerException.Reason.CONNECTING, () -> call(KEY));
    var waiting = sticky.acquireAsync(KEY, WAIT);

    group.update("b", servers("b1"));
    assertThat(waiting.getNow(null).server().id()).isEqualTo("b1");
  }

  @Test
  void aPinMovesOnceTheListIsOverdue() {
    start(even());
    group.add("a", plain(), servers("a1"));
    group.add("b", plain());
    index.claim("k", "gone");
    var waiting = sticky.acquireAsync(KEY, WAIT);
    assertThat(waiting).isNotDone();

    time.advance(Duration.ofSeconds(10));
    assertThat(waiting.getNow(null).server().id()).isEqualTo("a1");
    assertThat(index.get("k")).isEqualTo("a1");
  }

  @Test
  void claimsAndMovesSpillFromAFullChild() {
    start(tiers());
    group.add("a", plain().maxInFlightPerServer(1), servers("a1"));
    group.add("b", plain().maxInFlight(3), servers("b1"));
    index.claim("moved", "gone");
    assertThat(group.acquire().server().id()).isEqualTo("a1");

    assertThat(sticky.acquire(KEY).server().id()).isEqualTo("b1");
    assertThat(sticky.acquire(Request.of("moved")).server().id()).isEqualTo("b1");
    assertThat(sticky.acquireAsync(Request.of("async"), WAIT).join().server().id()).isEqualTo("b1");
    assertThat(Stream.of("k", "moved", "async").map(index::get)).containsOnly("b1");
    assertRefused(NoServerException.Reason.OVERLOADED, () -> call(Request.of("late")));
    assertThat(index.get("late")).isNull();
    assertThat(group.stats().inFlight()).isEqualTo(4);
  }

  @Test
  void aPinnedCallWaitsOutASwitch() {
    start(even());
    group.add("a", plain(), servers("x", "y"));
    index.claim("k", "y");
    group.switchTo("a", tracked(ConnectivityState.CONNECTING));
    assertThat(call(KEY)).isEqualTo("y");

    reporters.get("x").report(ConnectivityState.READY, "");
    assertRefused(NoServerException.Reason.CONNECTING, () -> call(KEY));
    var waiting = sticky.acquireAsync(KEY, WAIT);
    reporters.get("y").report(ConnectivityState.READY, "");
    assertThat(waiting.getNow(null).server().id()).isEqualTo("y");
  }

  @Test
  void aRetryCrossesChildrenAndLeavesThePin() {
    start(tiers());
    group.add("a", plain(), servers("a1"));
    group.add("b", plain(), servers("b1"));
    group.reconfigure(
        BalancerGroup.builder(tiers()).retry(Retry.builder().backoff(Backoff.none()).build()));
    var tried = new ArrayList<String>();

    String served =
        sticky.call(
            KEY,
            server -> {
              tried.add(server.id());
              if (tried.size() == 1) {
                throw new IllegalStateException("reset");
              }
              return server.id();
            });
    assertThat(served).isEqualTo("b1");
    assertThat(tried).containsExactly("a1", "b1");
    assertThat(call(KEY)).isEqualTo("a1");
  }

  @Test
  void keysLeaveAChildThatIsDownAndStayAway() {
    start(tiers());
    group.add("a", tracked(ConnectivityState.READY), servers("a1"));
    group.add("b", plain(), servers("b1"));
    assertThat(call(KEY)).isEqualTo("a1");

    reporters.get("a1").report(ConnectivityState.TRANSIENT_FAILURE, "down");
    assertThat(call(KEY)).isEqualTo("b1");
    reporters.get("a1").report(ConnectivityState.READY, "");
    time.advance(Duration.ofHours(1));
    assertThat(call(KEY)).isEqualTo("b1");
    assertThat(call(Request.of("new"))).isEqualTo("a1");
  }

  @Test
  void aPreferenceChoosesForANewKeyButYieldsToAPin() {
    start(even());
    group.add("a", plain(), servers("a1", "a2", "a3"));
    group.add("b", plain(), servers("b1", "b2", "b3"));

    assertThat(call(KEY.preferring("b2"))).isEqualTo("b2");
    assertThat(call(KEY.preferring("a1"))).isEqualTo("b2");
  }

  @Test
  void aPinMovesWhenItsServersHeartbeatExpires() {
    Heartbeats<Endpoint> registry = Heartbeats.builder().time(time).build();
    Balancer<Endpoint> balancer = plain().health(registry).time(time).build();
    balancer.discover(registry);
    sticky = StickyRouter.of(balancer, index);
    registry.beat(server("x")).join();
    assertThat(call(KEY)).isEqualTo("x");

    time.advance(Duration.ofSeconds(299));
    registry.beat(server("y")).join();
    assertThat(call(KEY)).isEqualTo("x");
    time.advance(Duration.ofSeconds(2));
    assertThat(call(KEY)).isEqualTo("y");
    registry.beat(server("x")).join();
    assertThat(call(KEY)).isEqualTo("y");
    assertThat(sticky.stats().counters()).containsEntry("sticky.moves", 1L);
  }
}
