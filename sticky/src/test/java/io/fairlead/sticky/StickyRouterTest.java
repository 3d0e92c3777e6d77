package io.fairlead.sticky;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.support.Stages;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

class StickyRouterTest {
  static final Request KEY = Request.of("k");

  final Fleet fleet = new Fleet();
  final MemoryStickyIndex index = MemoryStickyIndex.ofDefaults();
  final StickyRouter<Endpoint> router = StickyRouter.of(fleet.balancer, index);

  static void assertRefused(Reason reason, String words, ThrowingCallable call) {
    assertThat(Stages.unwrap(catchThrowable(call)))
        .isInstanceOfSatisfying(
            NoServerException.class, e -> assertThat(e.reason()).isEqualTo(reason))
        .hasMessageContaining(words);
  }

  long count(String name) {
    return router.stats().counters().get("sticky." + name);
  }

  @Test
  void keyKeepsItsServerInEveryKindOfCall() {
    assertThat(router.pick(KEY).id()).isEqualTo("a");
    assertThat(router.tryPick(KEY).id()).isEqualTo("a");
    assertThat(router.acquire(KEY).server().id()).isEqualTo("a");
    assertThat(router.tryAcquire(KEY).server().id()).isEqualTo("a");
    assertThat(router.callAsync(KEY, s -> CompletableFuture.completedFuture(s.id())).join())
        .isEqualTo("a");
    assertThat(router.pick(KEY.preferring("c")).id()).isEqualTo("a");
    assertThat(router.pick(Request.of("next")).id()).isEqualTo("b");
    assertThat(router.stats().inFlight()).isEqualTo(2);
    assertThat(router.stats().counters())
        .containsEntry("sticky.hits", 5L)
        .containsEntry("sticky.claims", 2L)
        .containsEntry("sticky.moves", 0L)
        .containsEntry("sticky.evictions", 0L)
        .containsEntry("sticky.pins", 2L);
  }

  @Test
  void requestWithNoKeyPassesThrough() {
    assertThat(router.pick().id()).isEqualTo("a");
    assertThat(router.tryPick(Request.ofHash(1)).id()).isEqualTo("b");
    assertThat(router.acquire().server().id()).isEqualTo("c");
    assertThat(router.tryAcquire(Request.any()).server().id()).isEqualTo("a");
    assertThat(router.acquireAsync(Request.any(), Duration.ZERO).join().server().id())
        .isEqualTo("b");
    assertThat(index.size()).isZero();
  }

  @Test
  void showsTheRouterBelow() {
    assertThat(router.find("b")).isEqualTo(server("b"));
    assertThat(router.track(server("c")).server().id()).isEqualTo("c");
    assertThat(router.ready()).isTrue();
    assertThat(router.index()).isSameAs(index);
    assertThat(router.toString()).contains("Balancer");
    fleet.set(IDLE, "a", "b", "c");
    assertThat(router.state()).isEqualTo(IDLE);
    router.connect();
    assertThat(router.stateOf("a")).isEqualTo(CONNECTING);
    Balancer<Endpoint> empty = Balancer.builder(TestPolicies.deterministicWrr()).build();
    assertThat(StickyRouter.of(empty, index).ready()).isFalse();
  }

  @Test
  void deadServersKeyMovesOnceAndStaysMoved() {
    router.pick(KEY);
    fleet.set(TRANSIENT_FAILURE, "a");
    assertThat(router.pick(KEY).id()).isEqualTo("b");
    fleet.set(READY, "a");
    assertThat(router.pick(KEY).id()).isEqualTo("b");
    assertThat(count("moves")).isOne();
    fleet.list("c");
    assertThat(router.pick(KEY).id()).isEqualTo("c");
    assertThat(index.get("k")).isEqualTo("c");
  }

  @Test
  void racingCallersAgreeOnEachClaimAndMove() {
    for (int round = 0; round < 2; round++) {
      List<List<String>> seen =
          IntStream.range(0, 4)
              .parallel()
              .mapToObj(
                  thread ->
                      IntStream.range(0, 5000)
                          .mapToObj(i -> router.pick(Request.of("k" + i)).id())
                          .toList())
              .toList();
      assertThat(seen).containsOnly(seen.get(0));
      fleet.list("x", "y", "z");
    }
    assertThat(List.of(count("claims"), count("moves"), count("hits")))
        .containsExactly(5000L, 5000L, 30_000L);
  }

  @Test
  void drainingServerKeepsItsKeysAndGetsNoNewOnes() {
    router.pick(KEY);
    fleet.balancer.update(List.of(server("a").withDraining(true), server("b")));
    assertThat(router.acquire(KEY).server().id()).isEqualTo("a");
    assertThat(IntStream.range(0, 9).mapToObj(i -> router.pick(Request.of("n" + i)).id()))
        .containsOnly("b");
    index.clear("k");
    assertThat(router.pick(KEY).id()).isEqualTo("b");
  }

  @Test
  void retriesTryEachOtherServerAndLeaveThePin() {
    Request second = KEY.excluding(router.pick(KEY));
    assertThat(router.pick(second).id()).isEqualTo("b");
    assertThat(router.tryAcquire(second.excluding(server("b"))).server().id()).isEqualTo("c");
    assertThat(router.tryPick(second.excluding(server("b")).excluding(server("c")))).isNull();
    assertThat(index.get("k")).isEqualTo("a");
    assertThat(count("detours")).isEqualTo(2);
  }

  @Test
  void strictRetryFailsUnlessTheServerIsDead() {
    var strict = StickyRouter.builder().strict().build(fleet.balancer, index);
    Request retry = KEY.excluding(strict.pick(KEY));
    assertRefused(Reason.UNAVAILABLE, "\"a\", which this request", () -> strict.pick(retry));
    assertThat(strict.tryAcquire(retry)).isNull();
    fleet.set(TRANSIENT_FAILURE, "a");
    assertThat(strict.pick(retry).id()).isEqualTo("b");
  }

  @Test
  void fullServerKeepsItsKeys() {
    var limited = StickyRouter.of(new Fleet(b -> b.maxInFlightPerServer(1)).balancer, index);
    Lease<Endpoint> open = limited.acquire(KEY);
    assertRefused(Reason.OVERLOADED, "maxInFlightPerServer", () -> limited.acquire(KEY));
    open.success();
    assertThat(limited.acquire(KEY).server()).isEqualTo(open.server());
  }

  @Test
  void idleServerIsWokenAndWaitedFor() {
    router.pick(KEY);
    fleet.set(IDLE, "a");
    assertRefused(Reason.CONNECTING, "IDLE", () -> router.pick(KEY));
    assertThat(router.stateOf("a")).isEqualTo(CONNECTING);
    assertThat(router.pick(KEY.excluding(server("a"))).id()).isEqualTo("b");
    var waiting = router.acquireAsync(KEY, Duration.ofSeconds(5));
    assertThat(waiting).isNotDone();
    fleet.set(READY, "a");
    assertThat(waiting.getNow(null).server().id()).isEqualTo("a");
  }

  @Test
  void waitEndsWithItsTimeoutOrWithAMove() {
    router.pick(KEY);
    fleet.set(CONNECTING, "a");
    var hasty = router.acquireAsync(KEY, Duration.ofSeconds(1));
    var patient = router.acquireAsync(KEY, Duration.ofSeconds(9));
    fleet.time.advance(Duration.ofSeconds(1));
    assertRefused(Reason.TIMED_OUT, "CONNECTING", () -> hasty.getNow(null));
    fleet.set(TRANSIENT_FAILURE, "a");
    assertThat(patient.getNow(null).server().id()).isEqualTo("b");
  }

  @Test
  void pinOutlastsAnOutageOfEveryServer() {
    index.claim("k", "c");
    fleet.set(TRANSIENT_FAILURE, "a", "b", "c");
    assertRefused(Reason.UNAVAILABLE, "a, b, c", () -> router.acquire(KEY));
    fleet.set(READY, "a", "c");
    assertThat(router.pick(KEY).id()).isEqualTo("c");
  }

  @Test
  void suspectedServerKeepsItsKeysWhileAllAreSuspected() {
    var lenient = new Fleet(builder -> builder);
    var sticky = StickyRouter.of(lenient.balancer, index);
    index.claim("k", "c");
    lenient.set(TRANSIENT_FAILURE, "a", "b", "c");
    assertThat(sticky.pick(KEY.excluding(server("c"))).id()).isEqualTo("a");
    assertThat(sticky.pick(KEY).id()).isEqualTo("c");
  }

  @Test
  void closingFailsWaitersAndKeepsPins() {
    router.pick(KEY);
    fleet.set(CONNECTING, "a");
    var waiting = router.acquireAsync(KEY, Duration.ofSeconds(5));
    router.close();
    assertThat(router.state()).isEqualTo(SHUTDOWN);
    assertRefused(Reason.CLOSED, "closed", () -> waiting.getNow(null));
    assertRefused(Reason.CLOSED, "closed", () -> router.acquire(KEY));
    assertThat(index.get("k")).isEqualTo("a");
  }

  @Test
  void countsEvictions() {
    var small = MemoryStickyIndex.builder().maxKeys(1).time(fleet.time).build();
    var sticky = StickyRouter.of(fleet.balancer, small);
    Stream.of("x", "y", "z").map(Request::of).forEach(sticky::pick);
    assertThat(sticky.stats().counters()).containsEntry("sticky.evictions", 2L);
  }
}
