package io.fairlead.json;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.health.Connections;
import io.fairlead.health.Sources;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyProvider;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonRouterTest {
  private static final String TREE =
      """
      {"route_attribute": "service", "default_route": "web", "children": {
        "web": {"weights": {"stable": 2, "canary": 1}, "policy": "static_weighted_round_robin", "children": {
          "stable": {"policy": "round_robin", "servers": ["a:1", "b:1"], "health": {"connections": {}}},
          "canary": {"policy": "round_robin", "servers": ["c:1", "d:1"], "health": {"connections": {}}}}},
        "db": {"priorities": ["main", "spare"], "failover": "2s", "children": {
          "main": {"servers": ["m:1"], "health": {"connections": {}}},
          "spare": {"servers": ["s:1"]}}}}}
      """;
  private static final Request DB = Request.any().withAttribute("service", "db");

  private final FakeTime time = new FakeTime();
  private final FakeConnector connector = FakeConnector.manual();
  private final RecordingListener heard = new RecordingListener();
  private final JsonRouter.Builder builder =
      JsonRouter.builder()
          .time(time)
          .seed(1)
          .listener(heard)
          .tracker("connections", config -> Connections.of(connector));
  private JsonRouter router;

  @AfterEach
  void leaksNothing() {
    router.close();
    assertThat(connector.openConnections()).isEmpty();
    assertThat(time.pendingTimers()).isZero();
  }

  private void ready(String... ids) {
    Stream.of(ids).forEach(id -> connector.connection(id).ready());
  }

  private void failCalls(String id, int count) {
    IntStream.range(0, count).forEach(i -> router.track(Endpoint.of(id)).failure());
  }

  @Test
  void readsEveryFieldOfAServer() {
    router =
        builder.parse(
            """
            {"servers": [" A:1 ", {"address": "[::1]:2", "id": "b", "weight": 3, "zone": "z",
              "priority": 1, "draining": true, "metadata": {"Build_No": 1.10}}]}""");

    assertThat(router.pick().id()).isEqualTo("a:1");
    assertThat(router.find("b"))
        .isEqualTo(
            Endpoint.of("[::1]:2")
                .withId("b")
                .withWeight(3)
                .withZone("z")
                .withPriority(1)
                .withDraining(true)
                .withMetadata("Build_No", "1.10"));
    assertThat(router.live()).isTrue();
    assertThat(router.unknownFields()).isEmpty();
    assertThat(heard.events()).containsExactly("added a:1", "added b", "READY");
  }

  @Test
  void readsATreeOfGroups() {
    router = builder.parse(TREE);
    ready("a:1", "b:1", "c:1", "d:1");
    assertThatPicks(router).isRoundRobin("a:1", "a:1", "b:1", "b:1", "c:1", "d:1");

    time.advance(Duration.ofMillis(1999));
    assertThat(router.tryPick(DB)).isNull();
    time.advance(Duration.ofMillis(1));
    assertThat(router.pick(DB).id()).isEqualTo("s:1");
    assertThat(router.unknownFields()).isEmpty();
  }

  @Test
  void aChangedConfigKeepsAllThatIsEqual() {
    router = builder.parse(TREE);
    ready("a:1", "b:1", "c:1", "d:1", "m:1");
    router.acquire(DB).success();
    int pickers = heard.pickerChanges();
    router.apply(TREE);
    assertThat(heard.pickerChanges()).isEqualTo(pickers);

    router.apply(TREE.replace("\"stable\": 2", "\"stable\": 1").replace(", \"d:1\"", ""));
    assertThatPicks(router).isRoundRobin("a:1", "b:1", "c:1", "c:1");
    assertThat(connector.connections()).hasSize(5);
    assertThat(connector.openConnections()).hasSize(4);
    assertThat(router.stats().row("m:1").successes()).isOne();
  }

  @Test
  void aNewPolicyKeepsEjections() {
    String config = "{servers: ['a:1', 'b:1'], policy: '%s', health: {outlier_detection: {}}}";
    router = builder.parse(config.formatted("random"));
    failCalls("a:1", 5);
    router.apply(config.formatted("round_robin"));

    assertThatPicks(router).isRoundRobin("b:1");
    time.advance(Duration.ofSeconds(30));
    assertThatPicks(router).isRoundRobin("a:1", "b:1");
  }

  @Test
  void aBadConfigChangesNothing() {
    router = builder.parse(TREE);
    ready("a:1", "b:1", "c:1", "d:1");
    List<String> before = heard.events();
    String bad = TREE.replace("a:1", "new:1").replace("s:1", "s:0");

    assertThatThrownBy(() -> router.apply(bad)).isInstanceOf(JsonConfigException.class);
    assertThatThrownBy(() -> router.apply(Path.of("no-such-file.json")))
        .isInstanceOf(IOException.class);
    assertThat(heard.events()).isEqualTo(before);
    assertThatPicks(router).isRoundRobin("a:1", "a:1", "b:1", "b:1", "c:1", "d:1");
  }

  @Test
  void aLoneBalancerGainsASiblingAndLosesItAgain() {
    String lone = "{servers: ['a:1']}";
    String pair =
        """
        {weights: {default: 1, canary: 3}, retention: '1m', children: {default: %s,
          canary: {servers: ['b:1'], health: {connections: {}}}}}"""
            .formatted(lone);
    router = builder.parse(lone);
    router.acquire().success();
    router.apply(pair);
    ready("b:1");
    assertThatPicks(router).hasShares(Map.of("a:1", 1, "b:1", 3));

    router.apply(lone);
    assertThatPicks(router).isRoundRobin("a:1");
    router.apply(pair);
    assertThat(router.stateOf("b:1")).isEqualTo(READY);
    assertThat(router.stats().row("a:1").successes()).isOne();

    router.apply("{route_attribute: 'r', retention: '1m', children: {}}");
    time.advance(Duration.ofMinutes(1));
    assertThat(connector.openConnections()).isEmpty();
  }

  @Test
  void aChildChangesKindGracefully() {
    String top = "{priorities: ['x'], children: {x: %s}}";
    String leaf = "{servers: ['%s'], health: {connections: {}}}";
    router = builder.parse(top.formatted("{servers: ['a:1']}"));
    String serving = "a:1";
    Map<String, String> steps = new LinkedHashMap<>();
    steps.put("b:1", leaf.formatted("b:1"));
    steps.put("c:1", top.formatted(leaf.formatted("c:1")));
    steps.put("d:1", leaf.formatted("d:1"));
    steps.put("e:1", top.formatted(leaf.formatted("e:1")));

    for (Map.Entry<String, String> step : steps.entrySet()) {
      router.apply(top.formatted(step.getValue()));
      assertThatPicks(router).isRoundRobin(serving);
      serving = step.getKey();
      ready(serving);
      assertThatPicks(router).isRoundRobin(serving);
      assertThat(connector.openConnections()).hasSize(1);
    }
    router.apply("{}");
    assertThat(connector.openConnections()).isEmpty();
  }

  @Test
  void theProgramMaySupplyTheServers() {
    String config = "{priorities: ['x'], children: {x: {priorities: ['y'], children: {y: {%s}}}}}";
    router = builder.parse(config.formatted(""));
    assertThat(router.state()).isEqualTo(CONNECTING);
    router.discover(Sources.fixed(servers("s0", "s1")), "x", "y");
    router.apply(config.formatted("policy: 'round_robin'"));
    assertThatPicks(router).isRoundRobin("s0", "s1");

    assertThatThrownBy(() -> router.update(servers(1), "z", "y"))
        .hasMessageContaining("no group \"z\"");
    assertThatThrownBy(() -> router.update(servers(1), "x")).hasMessageContaining("is a group");
    assertThatThrownBy(() -> router.update(servers(1)))
        .hasMessageContaining("no child \"default\"");
  }

  @Test
  void retriesAndLimitsApplyAndChange() {
    String config = "{name: 'orders', servers: ['a:1', 'b:1', 'c:1'], %s}";
    router =
        builder.parse(
            config.formatted("retry_policy: {max_attempts: 2, initial_backoff: '2s', jitter: 0}"));
    assertThatThrownBy(() -> router.call(server -> Integer.parseInt(server.id())))
        .isInstanceOf(NumberFormatException.class);
    assertThat(router.stats().failures()).isEqualTo(2);
    assertThat(time.nanoTime()).isEqualTo(2_000_000_000L);

    router.apply(config.formatted("max_in_flight: 1, max_in_flight_per_server: 5"));
    assertThatThrownBy(() -> router.call(server -> Integer.parseInt(server.id())))
        .isInstanceOf(NumberFormatException.class);
    assertThat(router.stats().failures()).isEqualTo(3);
    try (Lease<Endpoint> only = router.acquire()) {
      assertThatThrownBy(router::acquire)
          .hasMessageContainingAll("\"orders\"", "maxInFlight is 1, maxInFlightPerServer is 5");
    }
  }

  @Test
  void failingOpenCanBeTurnedOff() {
    String config =
        "{servers: ['a:1'], health: {outlier_detection: {max_ejection_percent: 100}, fail_closed: %s}}";
    router = builder.parse(config.formatted(false));
    failCalls("a:1", 5);
    assertThat(router.tryPick()).isNotNull();
    router.apply(config.formatted(true));
    assertThat(router.tryPick()).isNull();
  }

  @Test
  void aGrpcServiceConfigIsTakenAsItIs() {
    router =
        builder.parse(
            """
            {"loadBalancingPolicy": "PICK_FIRST",
             "loadBalancingConfig": [{"grpclb": {}}, {"outlier_detection_experimental": {
               "interval": "1.5s", "baseEjectionTime": "60s", "maxEjectionPercentage": 50,
               "failurePercentageEjection": {"threshold": 50, "requestVolume": 10, "enforcementPercentage": 100},
               "childPolicy": [{"xds_wrr_locality_experimental": {}}, {"round_robin": {}}]}}],
             "methodConfig": [{"name": [{}], "timeout": ".5s", "retryPolicy": {"maxAttempts": 4}}],
             "retryThrottling": {"maxTokens": 10, "tokenRatio": 0.1},
             "healthCheckConfig": {"serviceName": ""}}""");
    router.update(List.of(Endpoint.of("a:1"), Endpoint.of("b:1")));
    failCalls("a:1", 10);
    assertThatPicks(router).isRoundRobin("a:1", "b:1");

    time.advance(Duration.ofMillis(1500));
    assertThat(router.stateOf("a:1")).isEqualTo(TRANSIENT_FAILURE);
    assertThat(router.unknownFields())
        .containsExactly("methodConfig", "retryThrottling", "healthCheckConfig");

    router.apply("{\"loadBalancingConfig\": [], \"loadBalancingPolicy\": \"PICK_FIRST\"}");
    assertThatPicks(router).isRoundRobin("a:1");
    assertThat(router.unknownFields()).isEmpty();
  }

  @Test
  void aListenerMayApplyAConfig() {
    router = builder.parse("{servers: ['a:1']}");
    router.addListener(
        new Listener() {
          @Override
          public void onServerAdded(Server server) {
            if (server.id().equals("b:1")) {
              router.apply("{servers: ['c:1']}");
            }
          }
        });
    router.apply("{priorities: ['x'], children: {x: {servers: ['b:1']}}}");

    assertThatPicks(router).isRoundRobin("c:1");
    assertThat(router.stats().children()).containsOnlyKeys("default");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "weights: {x: 1}",
        "priorities: ['x']",
        "route_attribute: 'r', default_route: 'x'"
      })
  void aGroupWhoseChildrenAreMisspeltIsRefused(String choice) {
    String config = "{" + choice + ", children: {x: {servers: ['a:1']}}}";
    router = builder.parse(config);

    assertThatThrownBy(() -> router.apply(config.replace("children", "childern")))
        .isInstanceOf(JsonConfigException.class)
        .hasMessageContaining("children: expected an object, but it is missing");
    assertThatPicks(router).isRoundRobin("a:1");
  }

  @Test
  void aPolicyAndItsServersChangeInOneStep() {
    String config =
        """
      {policy: {where: {key: 'version', value: '%1$s', child_policy: 'round_robin'}},
       servers: [{address: '%1$s:1', metadata: {version: '%1$s'}}]}""";
    var picks = new ArrayList<Endpoint>();
    router =
        builder
            .eachBalancer(
                recipe ->
                    recipe.listener(
                        new Listener() {
                          @Override
                          public void onPickerChanged() {
                            if (router != null) {
                              picks.add(router.tryPick());
                            }
                          }
                        }))
            .parse(config.formatted("v1"));

    router.apply(config.formatted("v2"));
    assertThat(picks).isNotEmpty().doesNotContainNull();
    assertThatPicks(router).isRoundRobin("v2:1");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aConfigThatListsServersStopsTheSource(boolean removedMeanwhile) {
    var sinks = new ArrayList<ServerSource.Sink<Endpoint>>();
    var closed = new AtomicBoolean();
    router = builder.parse("{}");
    router.discover(
        (sink, unused) -> {
          sinks.add(sink);
          return () -> closed.set(true);
        });
    if (removedMeanwhile) {
      router.apply("{priorities: ['x'], children: {x: {}}}");
    }

    router.apply("{servers: ['a:1']}");
    sinks.forEach(sink -> sink.update(servers("stale")));
    assertThatPicks(router).isRoundRobin("a:1");
    assertThat(closed).isTrue();
  }

  @Test
  void theServiceConfigOfTheGrpcAdapterIsTaken() {
    router =
        builder.parse(
            """
      {"loadBalancingConfig": [{"fairlead": {"childPolicy": [{"round_robin": {}}], "keyHeader": "k"}}]}""");
    router.update(List.of(Endpoint.of("a:1"), Endpoint.of("b:1")));

    assertThatPicks(router).isRoundRobin("a:1", "b:1");
    assertThat(router.unknownFields()).containsExactly("loadBalancingConfig[0].fairlead.keyHeader");
  }

  @Test
  void theProgramSaysWhichFailuresAreRetried() {
    String config =
        "{servers: ['a:1', 'b:1'], retry_policy: {initial_backoff: '0s', max_attempts: %d}}";
    router =
        builder.retryIf((result, error) -> error instanceof IOException).parse(config.formatted(3));
    router.apply(config.formatted(2));

    assertThatThrownBy(() -> router.call(server -> Integer.parseInt(server.id())))
        .isInstanceOf(NumberFormatException.class);
    assertThat(router.stats().failures()).isOne();
    assertThatThrownBy(
            () ->
                router.call(
                    server -> {
                      throw new IOException();
                    }))
        .isInstanceOf(IOException.class);
    assertThat(router.stats().failures()).isEqualTo(3);
  }

  @Test
  void theProgramAddsPoliciesAndSettings() {
    PolicyProvider onlyB =
        new PolicyProvider() {
          @Override
          public String name() {
            return "only";
          }

          @Override
          public Policy create(Config config) {
            String id = config.get("id").asText();
            return id.isEmpty() ? (pool, previous) -> null : TestPolicies.constant(id);
          }
        };
    String config = "{servers: ['a:1', 'b:1'], policy: {only: {id: '%s'}}}";
    router =
        builder
            .policies(PolicyRegistry.ofDefaults().with(onlyB))
            .eachBalancer(Balancer.Builder::recordPercentiles)
            .parse(config.formatted("b:1"));
    router.acquire().success();

    assertThat(router.stats().row("b:1").latencyAt(50)).isPresent();
    assertThatThrownBy(() -> router.apply(config.formatted("")))
        .hasMessageContaining("policy: the policy fails");
  }
}
