package io.fairlead.checks.system;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.checks.system.Traffic.shareOf;
import static io.fairlead.checks.system.Traffic.start;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.StickyIndex;
import io.fairlead.health.Connections;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Faults that showed only where two parts meet. */
class PartsTogetherTest {
  private final Traffic traffic = new Traffic();
  private final FakeTime time = traffic.time;
  private final Switchboard health = new Switchboard();

  private Balancer.Builder byHand(Policy policy) {
    return Balancer.builder(policy).health(health).time(time).seed(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aRollingRestartOfTwoServersLosesUnderOnePercent(boolean failsClosed) {
    Balancer.Builder builder = traffic.usual(Policies.adaptive());
    Balancer<Endpoint> balancer =
        start(failsClosed ? builder.failClosed() : builder, servers("a", "b"));
    traffic.dead.add("a");
    assertThat(traffic.failureRate(balancer, 1000, 10)).isLessThan(0.01);
    traffic.dead.clear();
    traffic.failureRate(balancer, 1000, 5);
    traffic.dead.add("b");
    traffic.failureRate(balancer, 1000, 1);

    assertThat(traffic.failureRate(balancer, 1000, 20)).isLessThan(0.001);
  }

  @ParameterizedTest
  @CsvSource({"2, READY", "3, READY", "8, READY", "30, TRANSIENT_FAILURE"})
  void oneServerReturnsEarlyIfItsAbsenceCanExplainASlowPool(int size, ConnectivityState expected) {
    Balancer<Endpoint> balancer = start(traffic.usual(Policies.roundRobin()), servers(size));
    traffic.dead.add("s0");
    traffic.failureRate(balancer, 500, 2);
    traffic.dead.clear();

    traffic.answerTime = Duration.ofMillis(50);
    traffic.failureRate(balancer, 500, 2);

    assertThat(balancer.stateOf("s0")).isEqualTo(expected);
  }

  @Test
  void ejectedServersReturnEarlyWhenTheLastIsSoSlowThatFewCallsEnd() {
    Balancer<Endpoint> balancer = start(traffic.usual(Policies.roundRobin()), servers(3));
    traffic.kill(servers(2));
    traffic.failureRate(balancer, 800, 3);
    traffic.dead.clear();

    // Eight callers who each wait for their answer make this many calls.
    traffic.answerTime = Duration.ofMillis(300);
    traffic.failureRate(balancer, 8 / 0.3, 3);

    assertThat(balancer.stats().rows()).allMatch(row -> row.state() == ConnectivityState.READY);
  }

  @Test
  void hungServersGetNoEarlyTrialWhileOthersAreStillBeingFound() {
    Balancer<Endpoint> balancer =
        start(traffic.usual(Policies.random()).timeout(ofSeconds(1)), servers(200));
    traffic.failureRate(balancer, 50, 5);
    servers(140).forEach(server -> traffic.hung.add(server.id()));

    traffic.failureRate(balancer, 50, 30);

    // Five failures eject a server, and a few more calls may be open by then.
    assertThat(traffic.hung.stream().mapToInt(id -> traffic.attempts.getOrDefault(id, 0)).sum())
        .isLessThan(140 * 6);
  }

  @Test
  void failedTrialsOfADeadChildDoNotCauseMoreTrials() {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("dead", 1, "live", 1)))
            .time(time)
            .seed(1)
            .build();
    group.add("dead", traffic.usual(Policies.roundRobin()));
    group.add("live", traffic.usual(Policies.roundRobin()));
    group.update("dead", servers(3));
    group.update("live", servers("a"));
    group.start();
    traffic.kill(servers(3));
    traffic.failureRate(group, 20, 5);

    assertThat(traffic.failureRate(group, 20, 20) * 400).isLessThan(4);
  }

  @Test
  void callsLeaveADeadZone() {
    List<Endpoint> servers =
        IntStream.range(0, 9)
            .mapToObj(i -> server("s" + i).withZone(i < 3 ? "home" : "away"))
            .toList();
    Balancer<Endpoint> balancer =
        start(traffic.usual(Policies.preferZone("home", Policies.adaptive())), servers);
    traffic.kill(servers.subList(0, 3));

    assertThat(traffic.failureRate(balancer, 100, 120)).isLessThan(0.002);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aGroupLeavesAChildThatDiesWhole(boolean byPriority) {
    BalancerGroup<Endpoint> group =
        group(
            byPriority
                ? Aggregators.priority(List.of("a", "b"))
                : Aggregators.weighted(Map.of("a", 1, "b", 1)));
    traffic.kill(servers(3));

    assertThat(traffic.failureRate(group, 100, 120)).isLessThan(0.002);
  }

  private BalancerGroup<Endpoint> group(Aggregator aggregator) {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(aggregator).retry(Retry.ofDefaults()).time(time).seed(1).build();
    group.add("a", traffic.usual(Policies.roundRobin()), servers(3));
    group.add("b", traffic.usual(Policies.roundRobin()), servers(6).subList(3, 6));
    group.start();
    return group;
  }

  @ParameterizedTest
  @ValueSource(strings = {"round_robin", "ring_hash"})
  void halfAPoolMayDie(String policy) {
    Balancer<Endpoint> balancer =
        start(traffic.usual(PolicyRegistry.ofDefaults().parse(policy)), servers(6));
    traffic.kill(servers(3));

    assertThat(traffic.failureRate(balancer, 200, 60, key -> Request.of("k" + key)))
        .isLessThan(0.002);
  }

  @Test
  void ejectionsLengthenForAQuietClient() {
    Balancer<Endpoint> balancer =
        start(traffic.usual(Policies.roundRobin()).retry(Retry.never()), servers(3));
    traffic.kill(servers(1));
    traffic.failureRate(balancer, 0.2, 3600);

    assertThat(traffic.failureRate(balancer, 0.2, 3600)).isLessThan(0.02);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aBlipOfEverythingLeavesNoTrace(boolean failsClosed) {
    Balancer.Builder builder = traffic.usual(Policies.roundRobin());
    Router<Endpoint> sticky =
        StickyRouter.of(
            start(failsClosed ? builder.failClosed() : builder, servers(10)),
            MemoryStickyIndex.ofDefaults());
    IntFunction<Request> keys = key -> Request.of("k" + key % 200);
    traffic.failureRate(sticky, 1000, 3, keys);
    traffic.kill(servers(10));
    traffic.failureRate(sticky, 1000, 1, keys);
    traffic.dead.clear();
    traffic.failureRate(sticky, 1000, 2, keys);

    assertThat(traffic.failureRate(sticky, 1000, 2, keys)).isZero();
    assertThat(traffic.attempts).hasSize(10);
    assertThat(traffic.attempts.values())
        .allSatisfy(calls -> assertThat(calls).isBetween(120, 280));
  }

  @Test
  void aDeadRouteDoesNotSpendAnotherRoutesRetries() {
    BalancerGroup<Endpoint> group = group(Aggregators.byRoute("route"));
    traffic.kill(servers(3));
    traffic.failureRate(group, 1000, 2, draw -> Request.any().withAttribute("route", "a"));
    traffic.dead.add("s3");
    time.advance(ofSeconds(1));

    assertThat(
            traffic.failureRate(
                group, 1000, 0.2, draw -> Request.any().withAttribute("route", "b")))
        .isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aRetryThatRunsOutOfHealthyServersTriesSuspectedOnes(boolean failsClosed) {
    Balancer.Builder builder = byHand(Policies.ringHash()).retry(Retry.ofDefaults());
    Balancer<Endpoint> balancer =
        start(failsClosed ? builder.failClosed() : builder, servers("a", "b"));
    health.set(servers("b"), TRANSIENT_FAILURE);

    String last =
        balancer.call(Request.of("k"), Endpoint::id, FailureRule.exceptionsOr("a"::equals));

    assertThat(last).isEqualTo(failsClosed ? "a" : "b");
  }

  @Test
  void aPolicyWhoseOwnServersAreAllEjectedSoonGetsThemBack() {
    Balancer<Endpoint> balancer =
        start(
            traffic.usual(Policies.where("role", "db", Policies.roundRobin())),
            List.of(server("db").withMetadata("role", "db"), server("web")));
    traffic.dead.add("db");
    traffic.failureRate(balancer, 100, 5);
    traffic.dead.clear();
    traffic.failureRate(balancer, 100, 1);

    assertThat(traffic.failureRate(balancer, 100, 1)).isZero();
    assertThat(balancer.stats().row("web").why()).isEqualTo("its \"role\" is not \"db\"");
  }

  @ParameterizedTest
  @ValueSource(strings = {"adaptive", "least_request", "round_robin"})
  void slowStartGivesATenthOverAnyChild(String child) {
    Balancer<Endpoint> balancer =
        start(
            byHand(Policies.slowStart(ofMinutes(1), PolicyRegistry.ofDefaults().parse(child))),
            servers(20));
    time.advance(ofMinutes(2));
    servers(20).forEach(server -> IntStream.range(0, 5).forEach(i -> balancer.track(server)));

    balancer.update(servers(21));

    assertThat(shareOf("s20", balancer) * 21).isBetween(0.06, 0.15);
    assertThat(balancer.stats().row("s20").why()).contains("warming up");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void serversThatRecoverTogetherShareEvenlyUnderSlowStart(boolean failsClosed) {
    Balancer.Builder builder = byHand(Policies.slowStart(ofSeconds(30), Policies.roundRobin()));
    Balancer<Endpoint> balancer = start(failsClosed ? builder.failClosed() : builder, servers(10));
    time.advance(ofMinutes(2));
    health.set(servers(10), TRANSIENT_FAILURE);
    for (int i = 9; i >= 0; i--) {
      time.advance(ofSeconds(1));
      health.set(servers("s" + i), READY);
    }

    assertThat(shareOf("s9", balancer)).isEqualTo(0.1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void drainingAndNeverHealthyServersAreNotLostCapacity(boolean draining) {
    var servers = new ArrayList<Endpoint>(List.of(server("standby").withPriority(1)));
    for (int i = 0; i < 8; i++) {
      servers.add(server("s" + i).withDraining(draining && i < 4));
      health.downAtFirst.add(draining || i >= 4 ? "" : "s" + i);
    }
    Balancer<Endpoint> balancer =
        start(byHand(Policies.priority(Policies.roundRobin())).panicThreshold(70), servers);

    assertThat(shareOf("s7", balancer)).isEqualTo(0.25);
    assertThat(balancer.stats().row("standby").why())
        .isEqualTo("its tier, priority 1, gets 0% of calls");
  }

  @Test
  void boundedLoadCountsOnlyAvailableServers() {
    Balancer<Endpoint> balancer =
        start(byHand(Policies.boundedLoad(Policies.ringHash())), servers(5));
    IntStream.range(0, 500).forEach(i -> balancer.track(server("s0")));
    balancer.update(
        servers(5).stream().map(server -> server.withDraining(server.id().equals("s0"))).toList());

    IntStream.range(0, 100).forEach(i -> balancer.acquire(Request.of("hot")));

    assertThat(balancer.stats().rows())
        .filteredOn(row -> !row.draining())
        .allSatisfy(row -> assertThat(row.inFlight()).isLessThanOrEqualTo(32));
  }

  @Test
  void anUnscaledRingMovesKeysOnlyToANewcomer() {
    IntFunction<List<Endpoint>> heavy =
        count -> servers(count).stream().map(server -> server.withWeight(100)).toList();
    Balancer<Endpoint> balancer = start(byHand(Policies.unscaledRingHash(3)), heavy.apply(10));
    List<String> before =
        IntStream.range(0, 2000)
            .mapToObj(key -> balancer.pick(Request.of("k" + key)).id())
            .toList();

    balancer.update(heavy.apply(11));

    IntStream.range(0, 2000)
        .forEach(
            key ->
                assertThat(balancer.pick(Request.of("k" + key)).id()).isIn(before.get(key), "s10"));
  }

  @Test
  void aPinIsInUseWhileItsCallIsOpen() {
    StickyIndex index = MemoryStickyIndex.builder().idleTime(ofMinutes(1)).time(time).build();
    Router<Endpoint> sticky =
        StickyRouter.of(start(byHand(Policies.roundRobin()), servers(3)), index);
    Lease<Endpoint> stream = sticky.acquire(Request.of("k"));
    time.advance(ofMinutes(10));
    stream.success();
    time.advance(ofSeconds(59));
    assertThat(index.get("k")).isEqualTo(stream.server().id());

    time.advance(ofSeconds(62));
    assertThat(index.get("k")).isNull();
  }

  @Test
  void aNewSplitKeepsTheRampsBelowIt() {
    IntFunction<Policy> split =
        canary ->
            Policies.split(
                "side",
                Map.of("stable", 100 - canary, "canary", canary),
                Policies.slowStart(ofMinutes(1), Policies.roundRobin()));
    List<Endpoint> servers =
        servers(3).stream().map(server -> server.withMetadata("side", "stable")).toList();
    Balancer<Endpoint> balancer = start(byHand(split.apply(5)), servers.subList(0, 2));
    time.advance(ofMinutes(2));
    balancer.update(servers);

    balancer.setPolicy(split.apply(10));

    assertThat(shareOf("s2", balancer)).isLessThan(0.06);
  }

  @Test
  void aNewProbeIntervalKeepsWhatTheProbesKnow() {
    var answering = new AtomicBoolean(true);
    Probe probe =
        server ->
            answering.get() ? completedFuture(server.id().equals("up")) : new CompletableFuture<>();
    IntFunction<Balancer.Builder> every =
        seconds ->
            Balancer.builder(Policies.roundRobin())
                .health(Probes.builder(probe).interval(ofSeconds(seconds)).build())
                .failClosed()
                .time(time);
    Balancer<Endpoint> balancer = start(every.apply(5), servers("up", "down"));
    answering.set(false);

    balancer.reconfigure(every.apply(7));

    assertThat(shareOf("up", balancer)).isEqualTo(1);
  }

  @Test
  void aNewBackoffKeepsTheConnections() {
    FakeConnector connector = FakeConnector.alwaysReady();
    Balancer<Endpoint> balancer =
        start(byHand(Policies.roundRobin()).health(Connections.of(connector)), servers(2));

    balancer.reconfigure(
        byHand(Policies.roundRobin())
            .health(Connections.builder(connector).backoff(Backoff.none()).build()));

    assertThat(connector.connections()).hasSize(2).isEqualTo(connector.openConnections());
  }
}
