package io.fairlead.sticky;

import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.sticky.StickyRouterTest.KEY;
import static io.fairlead.sticky.StickyRouterTest.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.StoreException;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The router over an index that is slow, fails, or is shared with other processes. */
class SharedIndexRoutingTest {
  final Fleet fleet = new Fleet();
  final RemoteIndex index = new RemoteIndex();
  final StickyRouter<Endpoint> router = StickyRouter.of(fleet.balancer, index);

  @Test
  void asyncCallsDoNotWaitForTheIndex() {
    index.link = new CompletableFuture<>();
    var call = router.callAsync(KEY, server -> CompletableFuture.completedFuture(server.id()));
    var abandoned = router.acquireAsync(KEY, Duration.ofSeconds(1));
    assertThat(call).isNotDone();
    abandoned.cancel(false);
    index.link.complete(null);
    assertThat(call).isCompletedWithValue("a");
    assertThat(router.stats().inFlight()).isZero();
  }

  @Test
  void publishingDoesNotWaitForTheIndex() {
    router.pick(KEY);
    fleet.set(ConnectivityState.CONNECTING, "a");
    var waiting = router.acquireAsync(KEY, Duration.ofSeconds(1));
    index.link = new CompletableFuture<>();
    fleet.set(ConnectivityState.READY, "a");
    assertThat(waiting).isNotDone();
    index.link.complete(null);
    assertThat(waiting.getNow(null).server().id()).isEqualTo("a");
  }

  @Test
  void loserAdoptsTheStoredPin() {
    index.beforeWrite = () -> index.pins.claim("k", "c");
    assertThat(router.pick(KEY).id()).isEqualTo("c");
    fleet.set(TRANSIENT_FAILURE, "c");
    index.beforeWrite = () -> index.pins.move("k", "c", "b");
    assertThat(router.pick(KEY).id()).isEqualTo("b");
    assertThat(router.stats().counters())
        .containsEntry("sticky.claims", 0L)
        .containsEntry("sticky.moves", 0L)
        .containsEntry("sticky.evictions", 0L);
  }

  @Test
  void claimThatLosesOrFailsLeavesNoLeaseOpen() {
    index.beforeWrite = () -> index.pins.claim("k", "c");
    assertThat(router.call(KEY, Endpoint::id)).isEqualTo("c");
    index.beforeWrite =
        () -> {
          throw new IllegalStateException("lost");
        };
    assertThatThrownBy(() -> router.acquire(Request.of("j"))).hasMessageContaining("lost");
    assertThat(router.stats().inFlight()).isZero();
  }

  @Test
  void serverRemovedDuringAClaimGetsNoCall() {
    index.beforeWrite = () -> fleet.list("b", "c");
    assertThat(router.acquire(KEY).server().id()).isEqualTo("b");
    index.beforeWrite = () -> fleet.list("d");
    assertThat(router.acquireAsync(Request.of("j"), Duration.ZERO).join().server().id())
        .isEqualTo("d");
  }

  @Test
  void registeredServerKeepsItsKeysUntilItIsListed() {
    index.claim("k", "new");
    index.registered = "new"::equals;
    assertThat(Stream.generate(() -> router.pick(KEY).id()).limit(4)).containsOnly("a");
    var strict = StickyRouter.builder().strict().build(fleet.balancer, index);
    assertRefused(Reason.CONNECTING, "not listed here", () -> strict.pick(KEY));
    index.registered =
        id -> {
          fleet.list("a", "new");
          return false;
        };
    assertThat(router.pick(KEY).id()).isEqualTo("new");
  }

  @Test
  void callWaitsForARefreshToListItsServer() {
    var refreshed = new CompletableFuture<Void>();
    var sticky = StickyRouter.builder().refreshWith(() -> refreshed).build(fleet.balancer, index);
    index.claim("k", "new");
    index.claim("j", "gone");
    index.registered = "new"::equals;
    assertThat(sticky.acquireAsync(Request.of("j"), Duration.ZERO)).isCompleted();
    var lease = sticky.acquireAsync(KEY, Duration.ZERO);
    fleet.list("a", "new");
    assertThat(lease).isNotDone();
    refreshed.completeExceptionally(new IOException("the list came by other means"));
    assertThat(lease.getNow(null).server().id()).isEqualTo("new");
  }

  @Test
  void serverThatARefreshDoesNotListIsNotWaitedForAgainAtOnce() {
    var refreshes = new AtomicInteger();
    var sticky =
        StickyRouter.builder()
            .refreshWith(() -> CompletableFuture.completedFuture(refreshes.incrementAndGet()))
            .time(fleet.time)
            .build(fleet.balancer, index);
    index.claim("k", "unreadable");
    index.claim("j", "new");
    index.registered = id -> true;
    sticky.pick(KEY);
    fleet.time.advance(Duration.ofSeconds(5).minusNanos(1));
    sticky.pick(KEY);
    assertThat(refreshes).hasValue(1);
    sticky.pick(Request.of("j"));
    sticky.pick(KEY);
    assertThat(refreshes).as("another server has a turn of its own").hasValue(2);
    fleet.time.advance(Duration.ofNanos(1));
    sticky.pick(KEY);
    assertThat(refreshes).hasValue(3);
    assertThat(index.get("k")).isEqualTo("unreadable");
  }

  @Test
  void declinedMoveTriesOtherServers() {
    router.pick(KEY);
    fleet.set(TRANSIENT_FAILURE, "a");
    index.acceptsMoveTo = "c"::equals;
    assertThat(router.pick(KEY).id()).isEqualTo("c");
    assertThat(index.get("k")).isEqualTo("c");
  }

  @Test
  void contestedKeyKeepsItsPinAndOneStandIn() {
    index.claim("k", "gone");
    var proposals = new AtomicInteger();
    index.acceptsMoveTo = id -> proposals.incrementAndGet() < 0;
    String standIn = router.pick(KEY).id();
    assertThat(proposals.getAndSet(0)).isEqualTo(3);
    assertThat(router.pick(KEY).id()).isEqualTo(standIn);
    assertThat(index.get("k")).isEqualTo("gone");
    fleet.balancer.update(TestServers.servers(100));
    proposals.set(0);
    router.pick(KEY);
    assertThat(proposals).hasValue(8);
  }

  @Test
  void outageFailsCallsByDefault() {
    router.pick(KEY);
    index.fail();
    assertThatExceptionOfType(StoreException.class).isThrownBy(() -> router.tryPick(KEY));
    assertThatThrownBy(router.acquireAsync(KEY, Duration.ofSeconds(1))::join)
        .hasCauseInstanceOf(StoreException.class);
    assertThat(router.stats().counters()).containsEntry("sticky.errors", 2L);
    index.recover();
    assertThat(router.pick(KEY).id()).isEqualTo("a");
  }

  @Test
  void failingOpenServesTheLastKnownPinAndStoresNoGuess() {
    var open = StickyRouter.builder().failOpen().maxLocalKeys(10).build(fleet.balancer, index);
    Request unseen = Request.of("unseen");
    Request read = Request.of("read");
    index.claim("unseen", "c");
    index.claim("read", "c");
    assertThat(Stream.of(KEY, read).map(r -> open.pick(r).id())).containsExactly("a", "c");
    index.fail();
    assertThat(Stream.of(unseen, unseen, read, KEY).map(r -> open.pick(r).id()))
        .containsExactly("b", "b", "c", "a");
    fleet.set(TRANSIENT_FAILURE, "a");
    assertThat(open.acquireAsync(KEY, Duration.ZERO).join().server().id()).isEqualTo("b");
    index.recover();
    assertThat(index.get("k")).isEqualTo("a");
    assertThat(open.pick(unseen).id()).isEqualTo("c");
  }

  @Test
  void badKeyIsNoOutage() {
    var open = StickyRouter.builder().failOpen().build(fleet.balancer, index);
    Request huge = Request.of("x".repeat(5000));
    assertThatIllegalArgumentException().isThrownBy(() -> open.pick(huge));
    assertThatThrownBy(open.acquireAsync(huge, Duration.ZERO)::join)
        .hasCauseInstanceOf(IllegalArgumentException.class);
    assertThat(open.stats().counters()).containsEntry("sticky.errors", 0L);
  }
}
