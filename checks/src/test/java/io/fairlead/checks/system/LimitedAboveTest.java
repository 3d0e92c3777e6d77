package io.fairlead.checks.system;

import static io.fairlead.checks.system.Traffic.shareOf;
import static io.fairlead.checks.system.Traffic.start;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.StickyIndex;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.support.Stages;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The adaptive limit, timeouts and hedging, seen through groups and sticky routers. */
class LimitedAboveTest {
  private final FakeTime time = new FakeTime();

  private Router<Endpoint> stickyOverGroup(Retry retry) {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("a", 1, "b", 1)))
            .timeout(ofSeconds(1))
            .retry(retry)
            .time(time)
            .seed(1)
            .build();
    group.add("a", Balancer.builder(Policies.roundRobin()).adaptiveLimit(), servers("a"));
    group.add("b", Balancer.builder(Policies.roundRobin()).adaptiveLimit(), servers("b"));
    group.start();
    return StickyRouter.of(group, MemoryStickyIndex.ofDefaults());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCallWaitsForRoomInAnyChildThatMayTakeIt(boolean pinned) {
    Router<Endpoint> router = stickyOverGroup(Retry.never());
    String home = router.pick(Request.of("k")).id();
    List<Lease<Endpoint>> open = Stream.generate(router::acquire).limit(40).toList();
    CompletableFuture<Duration> left =
        router.openAsync(
            pinned ? Request.of("k") : Request.any(),
            lease -> completedFuture(lease.remaining().orElseThrow()));
    assertThat(router.stats().counters()).containsEntry("limit", 40L);

    time.advance(ofMillis(50));
    open.stream()
        .filter(lease -> !lease.server().id().equals(home))
        .findFirst()
        .orElseThrow()
        .cancel();
    time.advance(ofMillis(50));
    open.stream()
        .filter(lease -> lease.server().id().equals(home))
        .findFirst()
        .orElseThrow()
        .cancel();

    assertThat(left).isCompletedWithValue(ofMillis(pinned ? 900 : 950));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPinnedCallIsNotHedged(boolean pinned) {
    Router<Endpoint> router = stickyOverGroup(Retry.builder().hedgeAfter(ofMillis(50)).build());
    CompletableFuture<String> call =
        router.callAsync(
            pinned ? Request.of("k") : Request.any(), server -> new CompletableFuture<>());

    time.advance(ofMillis(500));
    assertThat(router.stats().inFlight()).isEqualTo(pinned ? 1 : 2);

    time.advance(ofMillis(500));
    assertThat(call).isCompletedExceptionally();
    assertThat(router.stats().inFlight()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 100})
  void aLimitDoesNotHideATierThatHangs(int hanging) {
    var traffic = new Traffic();
    List<Endpoint> servers =
        IntStream.range(0, hanging + 3)
            .mapToObj(i -> server("s" + i).withPriority(i < hanging ? 0 : 1))
            .toList();
    Balancer<Endpoint> balancer =
        start(
            traffic
                .usual(Policies.priority(Policies.roundRobin()))
                .timeout(ofSeconds(1))
                .adaptiveLimit(),
            servers);
    traffic.failureRate(balancer, 500, 2);
    servers(hanging).forEach(server -> traffic.hung.add(server.id()));
    // The limit lets about 100 calls a second hang, and each server needs five to be ejected.
    traffic.failureRate(balancer, 500, 10);

    assertThat(traffic.failureRate(balancer, 500, 15)).isLessThan(0.01);
  }

  @Test
  void oneSlowAnswerDoesNotExcuseAServerThatThenHangs() {
    var traffic = new Traffic();
    Balancer<Endpoint> balancer =
        start(traffic.usual(Policies.roundRobin()).timeout(ofSeconds(1)), servers(3));
    Lease<Endpoint> slow = balancer.track(server("s0"));
    traffic.time.advance(ofSeconds(10));
    slow.success();
    traffic.hung.add("s0");

    traffic.failureRate(balancer, 100, 3);

    assertThat(balancer.stateOf("s0")).isEqualTo(ConnectivityState.TRANSIENT_FAILURE);
  }

  @Test
  void aGroupHonoursRetryAfter() {
    Router<Endpoint> router = stickyOverGroup(Retry.never());
    router.track(server("a")).overloaded(ofSeconds(5));

    assertThat(shareOf("a", router)).isZero();
  }

  @Test
  void callsPinnedToAFullServerDoNotTakeEveryWakeUp() {
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(Policies.roundRobin()).adaptiveLimit().time(time),
            servers("full", "idle"));
    StickyIndex index = MemoryStickyIndex.ofDefaults();
    List.of("full", "idle").forEach(id -> index.claim(id, id));
    Router<Endpoint> sticky = StickyRouter.of(balancer, index);
    balancer.track(server("full"));
    balancer.track(server("full")).overloaded();
    List<Lease<Endpoint>> open =
        Stream.generate(() -> balancer.tryAcquire(Request.any()))
            .takeWhile(Objects::nonNull)
            .toList();
    CompletableFuture<Lease<Endpoint>> older =
        sticky.acquireAsync(Request.of("idle"), ofSeconds(5));
    List<CompletableFuture<Lease<Endpoint>>> newer =
        Stream.generate(() -> sticky.acquireAsync(Request.of("full"), ofSeconds(5)))
            .limit(50)
            .toList();

    open.get(0).cancel();

    assertThat(older).isCompleted();
    assertThat(newer).noneMatch(Future::isDone);
  }

  @Test
  void waitingCallsFollowASwitchToANewChild() {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.priority(List.of("only"))).time(time).build();
    group.add("only", Balancer.builder(Policies.roundRobin()).adaptiveLimit(), servers(1));
    group.start();
    IntStream.range(0, 20).forEach(i -> group.acquire());
    List<CompletableFuture<Lease<Endpoint>>> waiting =
        Stream.generate(() -> group.acquireAsync(Request.any(), ofSeconds(5))).limit(100).toList();

    group.switchTo("only", Balancer.builder(Policies.random()).adaptiveLimit());
    waiting.forEach(lease -> Stages.whenDone(lease, (acquired, error) -> acquired.success()));

    assertThat(waiting).allSatisfy(lease -> assertThat(lease).isCompleted());
  }
}
