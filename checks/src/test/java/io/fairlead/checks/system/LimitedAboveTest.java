package io.fairlead.checks.system;

import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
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
}
