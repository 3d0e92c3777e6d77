package io.fairlead.health;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Who pays for a registry's work, how much there is, and when its futures complete. */
class HeartbeatFeedTest {
  private static final Endpoint TEMPLATE = server("template");

  private final SlowWorkers time = new SlowWorkers();
  private final FakeTime clock = time.clock;
  private final List<Runnable> offloaded = time.work;
  private final HeartbeatStore<Server> store = Heartbeats.memoryStore(time);
  private final Heartbeats<Server> registry = Heartbeats.builder().time(time).build(store);
  private final Follower follower = new Follower();

  private static final class Follower implements ServerSource.Sink<Server>, HealthTracker.Reporter {
    final List<Integer> listSizes = new ArrayList<>();
    final List<ConnectivityState> reports = new ArrayList<>();
    final List<Runnable> unconfirmed = new ArrayList<>();
    boolean busy;

    @Override
    public void update(Collection<? extends Server> servers) {
      listSizes.add(servers.size());
    }

    @Override
    public void reportError(Throwable error) {}

    @Override
    public void report(ConnectivityState state, String reason) {
      reports.add(state);
    }

    @Override
    public void afterUpdates(Runnable task) {
      unconfirmed.add(task);
      if (!busy) {
        runAll(unconfirmed);
      }
    }

    @Override
    public void afterReports(Runnable task) {
      afterUpdates(task);
    }
  }

  private static void runAll(List<Runnable> tasks) {
    while (!tasks.isEmpty()) {
      tasks.remove(0).run();
    }
  }

  private static List<Endpoint> pool(int size) {
    return IntStream.range(0, size).mapToObj(i -> TEMPLATE.withId("s" + i)).toList();
  }

  @Test
  void aSmallPoolNeedsNoWorker() {
    registry.subscribe(follower, time);
    assertThat(pool(200)).allMatch(server -> registry.beat(server).isDone());
    assertThat(follower.listSizes).hasSize(201);
    assertThat(offloaded).isEmpty();
  }

  @Test
  void serversThatRegisterOneByOneShareLists() {
    registry.subscribe(follower, time);
    var beats = pool(2000).stream().map(registry::beat).toList();
    int madeByCallers = follower.listSizes.size();
    assertThat(follower.listSizes).allMatch(size -> size <= HeartbeatQueue.SMALL_POOL + 1);
    assertThat(offloaded).hasSize(1);
    runAll(offloaded);
    assertThat(follower.listSizes).hasSize(madeByCallers + 1).endsWith(2000);
    assertThat(beats).allMatch(CompletableFuture::isDone);
  }

  @Test
  void aFirstSubscriberHasEvenALargeListAtOnce() {
    pool(1000).forEach(server -> registry.beat(server).join());
    registry.subscribe(follower, time);
    runAll(offloaded);
    assertThat(follower.listSizes).containsExactly(1000);

    var second = new Follower();
    Heartbeats.builder().time(time).build(store).subscribe(second, time);
    assertThat(second.listSizes).containsExactly(1000);
  }

  @Test
  void manyExpiriesMakeOneListAndNoWorkForTheTimer() {
    Heartbeats<Server> forgetful =
        Heartbeats.builder().time(time).forgetAfter(Duration.ZERO).build();
    pool(1000).forEach(server -> forgetful.beat(server).join());
    forgetful.subscribe(follower, time);
    pool(1000).forEach(server -> forgetful.watch(server, follower));
    runAll(offloaded);
    clock.advance(ofMinutes(5));
    assertThat(follower.listSizes).containsExactly(1000);
    assertThat(follower.reports).isEmpty();
    runAll(offloaded);
    assertThat(follower.listSizes).containsExactly(1000, 0);
    assertThat(follower.reports).hasSize(1000).containsOnly(TRANSIENT_FAILURE);
  }

  @Test
  void theStoresThreadOnlyHandsOverALargeAnswer() {
    var answer = new CompletableFuture<List<HeartbeatStore.Entry<Server>>>();
    HeartbeatStore<Server> remote =
        new HeartbeatStore<>() {
          @Override
          public CompletableFuture<Void> put(Server server, Duration lifetime) {
            return store.put(server, lifetime);
          }

          @Override
          public CompletableFuture<Void> remove(String id) {
            return store.remove(id);
          }

          @Override
          public CompletableFuture<List<Entry<Server>>> readAll() {
            return answer;
          }
        };
    pool(1000).forEach(server -> registry.beat(server).join());
    Heartbeats.builder().time(time).build(remote).subscribe(follower, time);
    answer.complete(store.readAll().join());
    assertThat(follower.listSizes).isEmpty();
    runAll(offloaded);
    assertThat(follower.listSizes).containsExactly(1000);
  }

  @Test
  void fakeTimeStaysExactInALargePool() {
    Heartbeats<Server> exact = Heartbeats.builder().time(clock).interval(ofMinutes(2)).build();
    pool(300).forEach(server -> exact.beat(server).join());
    Balancer<Server> balancer =
        Balancer.builder(TestPolicies.deterministicWrr()).health(exact).time(clock).build();
    balancer.discover(exact);
    assertThat(exact.leave("s0")).isCompleted();
    assertThat(balancer.stateOf("s0")).isEqualTo(SHUTDOWN);
    clock.advance(ofMinutes(5).minusNanos(1));
    assertThat(balancer.stateOf("s1")).isEqualTo(READY);
    clock.advance(Duration.ofNanos(1));
    assertThat(balancer.stateOf("s1")).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void futuresWaitForSubscribersAndWatchesButOnlyAfterNews() {
    registry.beat(server("a")).join();
    var watcher = new Follower();
    registry.subscribe(follower, time);
    registry.watch(server("a"), watcher);
    registry.beat(server("a")).join();
    follower.busy = true;
    watcher.busy = true;
    assertThat(registry.beat(server("a"))).isCompleted();

    var futures = List.of(registry.leave("a"), registry.leave("a"), registry.refresh());
    runAll(follower.unconfirmed);
    assertThat(futures).noneMatch(CompletableFuture::isDone);
    runAll(watcher.unconfirmed);
    assertThat(futures).allSatisfy(future -> assertThat(future).isCompleted());
  }

  @Test
  void aSubscriberThatNeverConfirmsFailsTheFutureInTime() {
    registry.subscribe(follower, time);
    follower.busy = true;
    CompletableFuture<Void> beat = registry.beat(server("a"));
    clock.advance(ofSeconds(5));
    assertThatThrownBy(() -> beat.getNow(null))
        .hasCauseInstanceOf(TimeoutException.class)
        .hasMessageContaining("balancer");
  }

  @Test
  void aServerThatHasLeftIsNotPickedThoughAnotherThreadWasRebuilding() {
    var building = new CompletableFuture<Void>();
    var mayFinish = new CompletableFuture<Void>();
    var slow = new AtomicBoolean();
    Heartbeats<Server> real = Heartbeats.builder().timeout(ofMinutes(5)).build();
    try (Balancer<Server> balancer =
        Balancer.builder(TestPolicies.deterministicWrr()).health(real).build()) {
      balancer.discover(real);
      List.of("a", "b").forEach(id -> real.beat(server(id)).join());
      slow.set(true);
      Time.system()
          .offload(
              () ->
                  balancer.setPolicy(
                      (pool, previous) -> {
                        if (slow.getAndSet(false)) {
                          building.complete(null);
                          mayFinish.join();
                        }
                        return request -> pool.available().get(0);
                      }));
      building.join();
      CompletableFuture<String> picked = real.leave("a").thenApply(left -> balancer.pick().id());
      mayFinish.complete(null);
      assertThat(picked.join()).isEqualTo("b");
    }
  }
}
