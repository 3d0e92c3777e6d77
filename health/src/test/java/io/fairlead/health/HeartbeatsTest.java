package io.fairlead.health;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.HeartbeatStore;
import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.PickAssert;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class HeartbeatsTest {
  private final FakeTime time = new FakeTime();
  private final HeartbeatStore<Server> memory = Heartbeats.memoryStore(time);
  private final RecordingListener listener = new RecordingListener();
  private Supplier<CompletableFuture<List<Entry<Server>>>> reads = memory::readAll;
  private CompletableFuture<Void> writeResult;
  private int readCount;

  private final HeartbeatStore<Server> store =
      new HeartbeatStore<>() {
        @Override
        public CompletableFuture<Void> put(Server server, Duration lifetime) {
          return writeResult == null ? memory.put(server, lifetime) : writeResult;
        }

        @Override
        public CompletableFuture<Void> remove(String id) {
          return memory.remove(id);
        }

        @Override
        public CompletableFuture<List<Entry<Server>>> readAll() {
          readCount++;
          return reads.get();
        }
      };

  private Heartbeats<Server> registry = Heartbeats.builder().time(time).build(store);
  private final Heartbeats<Server> otherProcess = Heartbeats.builder().time(time).build(memory);
  private Balancer<Server> balancer;

  private Balancer<Server> tracking() {
    return Balancer.builder(TestPolicies.deterministicWrr())
        .health(registry)
        .listener(listener)
        .time(time)
        .build();
  }

  private void start(String... ids) {
    balancer = tracking();
    balancer.discover(registry);
    servers(ids).forEach(server -> registry.beat(server).join());
  }

  private void assertChangesAfter(Duration wait, ConnectivityState from, ConnectivityState to) {
    time.advance(wait.minusNanos(1));
    assertThat(balancer.stateOf("a")).isEqualTo(from);
    time.advance(Duration.ofNanos(1));
    assertThat(balancer.stateOf("a")).isEqualTo(to);
  }

  private CompletableFuture<List<Entry<Server>>> stallReads() {
    var stalled = new CompletableFuture<List<Entry<Server>>>();
    reads = () -> stalled;
    return stalled;
  }

  private record Custom(String id, AtomicInteger mutableWeight) implements Server {
    @Override
    public int weight() {
      return mutableWeight.get();
    }
  }

  @Test
  void aServerIsDeadAfter300SecondsAndForgottenLater() {
    start("a");
    time.advance(ofMillis(30_250));
    registry.beat(server("a")).join();
    assertChangesAfter(Duration.ofMinutes(5), READY, TRANSIENT_FAILURE);
    assertThat(balancer.stats().reason()).contains("heartbeats: its heartbeat has expired");
    assertThat(balancer.pick().id()).as("failing open").isEqualTo("a");
    assertThat(registry.refresh().join()).isEmpty();
    assertChangesAfter(Duration.ofMinutes(15), TRANSIENT_FAILURE, SHUTDOWN);
  }

  @Test
  void theTimesCanBeSet() {
    registry =
        Heartbeats.builder()
            .time(time)
            .deadAfter(ofSeconds(3))
            .forgetAfter(Duration.ZERO)
            .interval(ofSeconds(60))
            .build();
    start();
    time.advance(ofSeconds(1));
    registry.beat(server("a")).join();
    assertChangesAfter(ofSeconds(3), READY, SHUTDOWN);
    assertThat(listener.events()).doesNotContain("a TRANSIENT_FAILURE");
  }

  @Test
  void aDeadServerThatBeatsAgainKeepsItsCounters() {
    start("a");
    balancer.acquire().success();
    time.advance(ofSeconds(400));
    registry.beat(server("a")).join();
    assertThat(balancer.stateOf("a")).isEqualTo(READY);
    assertThat(balancer.stats().row("a").calls()).isOne();
  }

  @Test
  void onlyBeatsThatChangeSomethingReachTheBalancer() {
    start("a", "b");
    int pickers = listener.pickerChanges();
    registry.beat(server("a")).join();
    time.advance(ofSeconds(10));
    assertThat(listener.pickerChanges()).isEqualTo(pickers);
    registry.beat(server("a").withWeight(2)).join();
    PickAssert.assertThatPicks(balancer).isRoundRobin("a", "a", "b");
    registry.leave("a").join();
    assertThat(listener.events()).endsWith("removed a").doesNotContain("a TRANSIENT_FAILURE");

    var mutable = new Custom("c", new AtomicInteger(1));
    registry.beat(mutable).join();
    mutable.mutableWeight.set(2);
    registry.beat(mutable).join();
    PickAssert.assertThatPicks(balancer).isRoundRobin("b", "c", "c");
  }

  @Test
  void seesAnotherProcessRegisterLeaveAndFallSilent() {
    start("keeper");
    otherProcess.beat(server("a")).join();
    assertChangesAfter(ofSeconds(1), SHUTDOWN, READY);
    otherProcess.leave("a").join();
    assertChangesAfter(ofSeconds(1), READY, SHUTDOWN);
    otherProcess.beat(server("a")).join();
    assertThat(registry.refresh().join()).containsExactly(server("a"), server("keeper"));
    assertChangesAfter(Duration.ofMinutes(5), READY, TRANSIENT_FAILURE);
  }

  @Test
  void anOutageOfTheStoreKillsNoServerAndShowsInStats() {
    start("a");
    reads =
        () -> {
          throw new IllegalStateException("store down");
        };
    time.advance(ofSeconds(1));
    int pickers = listener.pickerChanges();
    time.advance(ofSeconds(2000));
    assertThat(listener.pickerChanges()).as("the same error is reported once").isEqualTo(pickers);
    assertThat(balancer.stateOf("a")).isEqualTo(READY);
    assertThat(balancer.stats().error().orElseThrow()).hasMessage("store down");
    assertThatThrownBy(registry.refresh()::join).hasRootCauseMessage("store down");
    otherProcess.beat(server("a")).join();
    reads = memory::readAll;
    time.advance(ofSeconds(1));
    assertThat(balancer.stats().error()).isEmpty();
    assertThat(balancer.stateOf("a")).isEqualTo(READY);
  }

  @Test
  void aStallTimesOutAndIsNotTakenForAnEmptyList() {
    otherProcess.beat(server("a")).join();
    reads = CompletableFuture::new;
    start();
    Balancer<Server> fixed = tracking();
    fixed.update(servers("a", "b"));
    time.advance(ofSeconds(5).minusNanos(1));
    assertThat(List.of(balancer.state(), fixed.state())).containsOnly(CONNECTING);
    assertThat(readCount).isOne();
    time.advance(Duration.ofNanos(1));
    assertThat(balancer.ready()).isFalse();
    assertThat(balancer.stats().reason()).contains("The heartbeat store gave no answer within 5 s");
    assertThat(fixed.stats().row("a").reason()).isEqualTo("the store cannot be read");
    reads = memory::readAll;
    time.advance(ofSeconds(1));
    assertThat(balancer.pick().id()).isEqualTo("a");
    assertThat(fixed.stateOf("a")).isEqualTo(READY);
    assertThat(fixed.stats().row("b").reason()).isEqualTo("not registered");
  }

  @Test
  void aWriteThatFailsOrStallsChangesNothing() {
    start();
    writeResult = CompletableFuture.failedFuture(new IOException("read only"));
    assertThatThrownBy(registry.beat(server("a"))::join).hasRootCauseMessage("read only");
    writeResult = new CompletableFuture<>();
    CompletableFuture<Void> stalled = registry.beat(server("a"));
    time.advance(ofSeconds(5));
    assertThat(stalled).isCompletedExceptionally();
    assertThat(balancer.stats().rows()).isEmpty();
  }

  @Test
  void aSlowReadUndoesNoNewerWriteAndAnswersNoLaterRefresh() {
    start("a", "keeper");
    List<Entry<Server>> stale = memory.readAll().join();
    CompletableFuture<List<Entry<Server>>> slow = stallReads();
    time.advance(ofSeconds(1));
    registry.leave("a").join();
    registry.beat(server("b")).join();
    otherProcess.beat(server("c")).join();
    CompletableFuture<List<Server>> refreshed = registry.refresh();
    CompletableFuture<List<Entry<Server>>> next = stallReads();
    slow.complete(stale);
    assertThat(balancer.stats().rows()).extracting(Stats.Row::id).containsExactly("b", "keeper");
    assertThat(refreshed).isNotDone();
    next.complete(memory.readAll().join());
    assertThat(refreshed.getNow(null)).extracting(Server::id).containsExactly("b", "c", "keeper");
    assertThat(time.pendingTimers()).isOne();
  }

  @Test
  void aBadValueIsReportedAndTakesNoServerDown() {
    start("a", "b");
    reads =
        () ->
            CompletableFuture.completedFuture(
                List.of(
                    Entry.unreadable("a", new IOException("not JSON")),
                    Entry.of(server("c"), ofSeconds(9)),
                    Entry.of(new Custom("negative", new AtomicInteger(-1)), ofSeconds(9))));
    time.advance(ofSeconds(1));
    PickAssert.assertThatPicks(balancer).isRoundRobin("a", "c");
    assertThat(balancer.stats().error().orElseThrow())
        .hasMessageContaining("2 unreadable")
        .hasMessageContaining("\"a\"")
        .hasRootCauseMessage("not JSON");
    reads = () -> CompletableFuture.completedFuture(List.of(Entry.of(server("c"), ofSeconds(9))));
    time.advance(ofSeconds(1));
    assertThat(balancer.stateOf("a")).isEqualTo(TRANSIENT_FAILURE);
    assertThat(balancer.stats().error()).isEmpty();
    reads = () -> CompletableFuture.completedFuture(null);
    time.advance(ofSeconds(1));
    assertThat(balancer.stats().reason()).contains("the store returned null");
  }

  private void failReadsFor(Duration outage) {
    reads = () -> CompletableFuture.failedFuture(new IOException("store down"));
    time.advance(outage);
    reads = memory::readAll;
  }

  private void remove(String... ids) {
    Stream.of(ids).forEach(id -> memory.remove(id).join());
  }

  @Test
  void serversThatExpireInAnOutageGetTimeToBeatAgain() {
    start("a", "b", "c");
    failReadsFor(ofSeconds(400));
    registry.beat(server("b")).join();
    time.advance(ofSeconds(1));
    PickAssert.assertThatPicks(balancer).isRoundRobin("a", "b", "c");
    otherProcess.beat(server("c")).join();
    assertChangesAfter(Duration.ofMinutes(5), READY, TRANSIENT_FAILURE);
  }

  @Test
  void aServerThatExpiresJustAfterAnOutageGetsAsLongAsThatLasted() {
    start("a");
    time.advance(ofSeconds(190));
    failReadsFor(ofSeconds(100));
    assertChangesAfter(ofSeconds(101), READY, TRANSIENT_FAILURE);
  }

  @Test
  void aSecondOutageDoesNotUseUpTheTimeToBeatAgain() {
    start("a");
    failReadsFor(ofSeconds(400));
    time.advance(ofSeconds(1));
    failReadsFor(ofSeconds(400));
    assertChangesAfter(Duration.ofMinutes(5), READY, TRANSIENT_FAILURE);
  }

  @Test
  void aStoreThatKeepsFailingHidesNoDeathForGood() {
    start("a");
    for (int i = 0; i < 100; i++) {
      failReadsFor(ofSeconds(3));
      time.advance(ofSeconds(1));
    }
    assertThat(balancer.stateOf("a")).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void serversOfAStoreThatLosesItsDataGetTimeToBeatAgain() {
    start("a", "b", "c");
    time.advance(ofMillis(10_500));
    remove("a", "b", "c");
    registry.beat(server("c")).join();
    time.advance(ofMillis(500));
    PickAssert.assertThatPicks(balancer).isRoundRobin("a", "b", "c");
    registry.leave("b").join();
    assertThat(balancer.stateOf("b")).isEqualTo(SHUTDOWN);
    assertChangesAfter(Duration.ofMinutes(5), READY, TRANSIENT_FAILURE);
  }

  @Test
  void afterAFailedReadEvenOneServerMayHaveBeenLost() {
    start("a", "b");
    failReadsFor(ofSeconds(2));
    remove("a", "b");
    otherProcess.beat(server("b")).join();
    assertChangesAfter(ofSeconds(301), READY, TRANSIENT_FAILURE);
  }

  @Test
  void serversLeaveAtOnceIfTheStoreHasKeptAnOlderBeat() {
    start("a", "b", "keeper");
    failReadsFor(ofSeconds(2));
    remove("a", "b");
    assertChangesAfter(ofSeconds(1), READY, SHUTDOWN);
    remove("keeper");
    time.advance(ofSeconds(1));
    assertThat(balancer.stats().rows()).isEmpty();
  }

  @Test
  void halfOfTheServersLeaveAtOnceThoughTheRestHaveJustBeaten() {
    start("a", "b", "c", "d");
    time.advance(ofMillis(500));
    remove("a", "b");
    servers("c", "d").forEach(server -> otherProcess.beat(server).join());
    assertChangesAfter(ofMillis(500), READY, SHUTDOWN);
  }

  @Test
  void anInvalidServerIsRefusedAtOnce() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> registry.beat(new Custom("a", new AtomicInteger(-1))).join())
        .withMessageContaining("weight");
    assertThat(registry.refresh().join()).isEmpty();
  }

  @Test
  void readsOnlyWhileSomeoneListens() {
    registry.beat(server("a")).join();
    assertThat(readCount).isZero();
    assertThat(registry.refresh().join()).containsExactly(server("a"));
    assertThat(time.pendingTimers()).isZero();
    start();
    Balancer<Server> second = tracking();
    second.discover(registry);
    assertThat(second.pick().id()).isEqualTo("a");
    balancer.close();
    time.advance(ofSeconds(10));
    assertThat(readCount).isEqualTo(12);
    second.close();
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void racingBeatsAllReachTheBalancerOnRealTime() {
    registry = Heartbeats.ofDefaults();
    start();
    IntStream.range(0, 4)
        .mapToObj(
            thread ->
                CompletableFuture.runAsync(
                    () -> {
                      for (int i = 0; i < 50; i++) {
                        registry.beat(server(thread + "-" + i)).join();
                        if (i % 2 == 0) {
                          registry.leave(thread + "-" + i).join();
                        }
                      }
                    },
                    Time.system()::offload))
        .toList()
        .forEach(CompletableFuture::join);
    Eventually.await(
        "100 healthy servers",
        () -> {
          List<Stats.Row> rows = balancer.stats().rows();
          return rows.size() == 100 && rows.stream().noneMatch(Stats.Row::degraded);
        });
    balancer.close();
  }
}
