package io.fairlead.checks.system;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.checks.system.Traffic.start;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.ForwardingRouter;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.SessionStore;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.health.Connections;
import io.fairlead.health.Heartbeats;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.health.Sources;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemorySessionStore;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** No caller, and no timer, pays for a large pool. Work is counted in builds, never timed. */
class ControlPathTest {
  private final FakeTime clock = new FakeTime();
  private final Switchboard health = new Switchboard();
  private final AtomicInteger builds = new AtomicInteger();
  private final Policy counted =
      (pool, previous) -> {
        builds.incrementAndGet();
        return Policies.roundRobin().build(pool, previous);
      };

  /** Offloaded work waits here, so whatever a test sees before it runs was done by the caller. */
  private final Queue<Runnable> offloaded = new ArrayDeque<>();

  private final Time idleWorkers =
      new Time() {
        @Override
        public long nanoTime() {
          return clock.nanoTime();
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
          return clock.schedule(delay, task);
        }

        @Override
        public void offload(Runnable task) {
          offloaded.add(task);
        }
      };

  private void runWorkers() {
    while (!offloaded.isEmpty()) {
      offloaded.remove().run();
    }
  }

  private static void eject(Router<Endpoint> router, List<Endpoint> servers) {
    servers.forEach(server -> IntStream.range(0, 5).forEach(i -> router.track(server).failure()));
  }

  private static Set<String> picked(Router<Endpoint> router, int picks) {
    return Stream.generate(router::pick).limit(picks).map(Endpoint::id).collect(Collectors.toSet());
  }

  @ParameterizedTest
  @ValueSource(ints = {4, 1000})
  void neitherACallNorATimerBuildsAndYetEjectedServersGetNoCalls(int size) {
    List<Endpoint> servers = servers(size);
    Balancer<Endpoint> balancer =
        start(Balancer.builder(counted).health(Outliers.ofDefaults()).time(idleWorkers), servers);

    eject(balancer, servers.subList(0, size / 2));
    assertThat(picked(balancer, 2 * size)).hasSize(size / 2).doesNotContain("s0");
    assertThat(balancer.find("s0")).isNull();
    assertThat(balancer.stateOf("s0")).isEqualTo(TRANSIENT_FAILURE);
    clock.advance(ofSeconds(31));
    assertThat(builds).hasValue(1);

    runWorkers();
    clock.advance(ofSeconds(1));
    runWorkers();
    assertThat(picked(balancer, 2 * size)).hasSize(size);
  }

  @Test
  void aLazyChildWithManyServersStartsOnAWorker() {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.priority(List.of("first", "second")))
            .time(idleWorkers)
            .build();
    group.add(
        "first",
        Balancer.builder(Policies.roundRobin()).health(Outliers.ofDefaults()),
        servers("a"));
    group.add("second", Balancer.builder(counted), servers(1000));
    group.start();

    eject(group, servers("a"));
    assertThat(builds).hasValue(0);

    runWorkers();
    assertThat(group.pick().id()).isNotEqualTo("a");
  }

  @Test
  void changesThatArriveTogetherMakeAFewBuildsAndFakeTimeStaysExact() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(counted).health(health).time(clock), servers(1000));

    health.set(servers(500), TRANSIENT_FAILURE);
    assertThat(picked(balancer, 1000)).hasSize(500);
    health.set(servers(500), READY);
    assertThat(picked(balancer, 1000)).hasSize(1000);

    assertThat(builds).hasValue(3);
  }

  @Test
  void aThousandProbesThatAnswerWithinTenMillisecondsMakeAFewBuilds() {
    var sent = new AtomicInteger();
    Probe probe =
        server -> {
          var passed = new CompletableFuture<Boolean>();
          clock.schedule(
              Duration.ofNanos(10_000L * sent.incrementAndGet()), () -> passed.complete(true));
          return passed;
        };
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(counted).health(Probes.of(probe)).failClosed().time(clock),
            servers(1000));

    clock.advance(ofSeconds(1));

    assertThat(picked(balancer, 1000)).hasSize(1000);
    assertThat(builds).hasValueLessThanOrEqualTo(6);
  }

  @Test
  void aServerThatIsRemovedOrEjectedGetsNoCallWhileAnotherThreadBuilds() throws Exception {
    var building = new CompletableFuture<Void>();
    var mayFinish = new CompletableFuture<Void>();
    Policy slow =
        (pool, previous) -> {
          if (previous != null) {
            building.complete(null);
            mayFinish.join();
          }
          return Policies.roundRobin().build(pool, previous);
        };
    var sink = new AtomicReference<ServerSource.Sink<Endpoint>>();
    Balancer<Endpoint> balancer = Balancer.builder(slow).health(health).build();
    balancer.discover(
        (ServerSource<Endpoint>)
            (given, time) -> {
              sink.set(given);
              return () -> {};
            });
    sink.get().update(servers("a", "b", "c", "d"));
    var builder = new Thread(() -> health.set(servers("a"), TRANSIENT_FAILURE));
    builder.start();
    building.join();

    health.set(servers("b"), TRANSIENT_FAILURE);
    sink.get().update(servers("a", "b", "d"));
    var inForce = new CompletableFuture<Void>();
    sink.get().afterUpdates(() -> inForce.complete(null));

    assertThat(picked(balancer, 20)).containsExactly("d");
    assertThat(inForce).isNotDone();
    mayFinish.complete(null);
    inForce.get();
    builder.join();
  }

  @Test
  void aLeaveFromHeartbeatsIsInForceInAGroupWhenItCompletes() {
    Heartbeats<Endpoint> registry = Heartbeats.ofDefaults();
    try (BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("all", 1))).build()) {
      group.add("all", Balancer.builder(Policies.maglev()).health(registry));
      group.discover("all", registry);
      group.start();
      servers(100).stream().map(registry::beat).toList().forEach(CompletableFuture::join);

      for (int i = 0; i < 10; i++) {
        registry.leave("s" + i).join();
        assertThat(picked(group, 1000)).doesNotContain("s" + i);
      }
    }
  }

  /** The step at which the stack runs out depends on the depth at which the calls begin. */
  @Test
  @Tag("slow")
  void aStackOverflowThroughCallsLeavesUpdatesWorking() throws Exception {
    var atManyDepths =
        new FutureTask<>(() -> IntStream.range(0, 200).forEach(this::overflowBelow), true);
    var smallStack = new Thread(null, atManyDepths, "overflow", 256 << 10);
    smallStack.setDaemon(true);
    smallStack.start();
    atManyDepths.get(1, TimeUnit.MINUTES);
  }

  private void overflowBelow(int frames) {
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(Policies.roundRobin())
                .health(Outliers.builder().consecutiveFailures(1).build())
                .time(new FakeTime()),
            servers(20));

    assertThatThrownBy(() -> recurseBelow(frames, balancer)).isInstanceOf(StackOverflowError.class);

    balancer.update(servers("fresh"));
    assertThat(balancer.pick().id()).isEqualTo("fresh");
  }

  private static String recurseBelow(int frames, Router<Endpoint> router) {
    return frames == 0 ? recurse(router) : recurseBelow(frames - 1, router);
  }

  @SuppressWarnings("InfiniteRecursion")
  private static String recurse(Router<Endpoint> router) {
    return router.call(server -> recurse(router));
  }

  @Test
  void anErrorThatCannotBeLoggedLeavesTheQueueAnOwner() {
    RuntimeException unprintable =
        new RuntimeException() {
          private static final long serialVersionUID = 1;

          @Override
          public String getMessage() {
            throw new AssertionError("expected");
          }
        };
    Balancer<Endpoint> balancer =
        start(Balancer.builder(Policies.roundRobin()).time(clock), servers("a"));
    balancer.addListener(
        new Listener() {
          @Override
          public void onPickerChanged() {
            throw unprintable;
          }
        });

    balancer.reportError(unprintable);
    balancer.update(servers("b"));

    assertThat(balancer.pick().id()).isEqualTo("b");
  }

  @Test
  void waitersAreNotWokenByConnectionsThatFail() {
    FakeConnector connector = FakeConnector.manual();
    var tries = new AtomicInteger();
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(Policies.roundRobin()).health(Connections.of(connector)).time(clock),
            servers(30));
    var counting =
        new ForwardingRouter<Endpoint>(balancer) {
          CompletableFuture<Lease<Endpoint>> await() {
            return waitFor(
                Request.any(),
                ofSeconds(10),
                () -> {
                  tries.incrementAndGet();
                  return completedFuture(balancer.acquire());
                });
          }
        };
    List<CompletableFuture<Lease<Endpoint>>> waiting =
        Stream.generate(counting::await).limit(100).toList();

    servers(29).forEach(server -> connector.connection(server.id()).fail("refused"));
    connector.connection("s29").ready();

    assertThat(waiting).allSatisfy(lease -> assertThat(lease).isCompleted());
    assertThat(tries).hasValueLessThanOrEqualTo(4 * 100);
  }

  @Test
  void aTrackerThatFailsToBindShowsInStatsAndLosesNoList() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(Policies.roundRobin()).time(clock), servers("a"));
    HealthTracker broken =
        new HealthTracker() {
          @Override
          public Watch watch(Server server, Reporter reporter) {
            throw new AssertionError("never bound");
          }

          @Override
          public HealthTracker bind(Time time, RandomGenerator random) {
            throw new IllegalStateException("cannot bind");
          }
        };

    balancer.reconfigure(Balancer.builder(Policies.roundRobin()).health(broken), servers("b"));

    assertThat(balancer.pick().id()).isEqualTo("b");
    assertThat(balancer.stats().reason()).contains("cannot bind");
  }

  @Test
  void aBalancerThatIsDroppedUnclosedIsCollected() {
    var dropped =
        new WeakReference<>(
            start(
                Balancer.builder(Policies.latencyWeighted())
                    .health(Outliers.ofDefaults())
                    .health(Probes.of(server -> completedFuture(true)))
                    .time(clock),
                servers(3)));
    for (int i = 0; i < 10 && dropped.get() != null; i++) {
      System.gc();
    }

    assertThat(dropped.get()).isNull();
    clock.advance(ofMinutes(1));
    assertThat(clock.pendingTimers()).isZero();
  }

  @Test
  void aFullSessionStoreLeavesItsSweepToAWorker() {
    SessionStore<String> store =
        MemorySessionStore.builder(SessionStore.Layout.<String>of("id", id -> id))
            .maxKeys(5000)
            .time(idleWorkers)
            .build();
    IntStream.range(0, 5000).forEach(i -> store.store("k" + i));

    assertThatThrownBy(() -> store.store("more")).isInstanceOf(StoreException.class);

    assertThat(offloaded).hasSize(1);
  }

  @Test
  void listenersDoNotRunInterrupted() {
    var sawInterrupt = new ArrayList<Boolean>();
    Listener listener =
        new Listener() {
          @Override
          public void onCallEnded(Server server, Outcome outcome, long nanos, Throwable cause) {
            sawInterrupt.add(Thread.currentThread().isInterrupted());
          }

          @Override
          public void onServerStateChanged(
              Server server, ConnectivityState state, String tracker, String reason) {
            sawInterrupt.add(Thread.currentThread().isInterrupted());
          }
        };
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(Policies.roundRobin())
                .health(Outliers.ofDefaults())
                .listener(listener)
                .time(clock),
            servers(2));

    Thread.currentThread().interrupt();
    eject(balancer, servers(1));

    assertThat(Thread.interrupted()).isTrue();
    assertThat(sawInterrupt).hasSize(6).containsOnly(false);
  }

  @Test
  void aPickDuringABuildDoesNotStopLaterBuilds() {
    var self = new AtomicReference<Balancer<Endpoint>>();
    Policy picksWhileBuilding =
        (pool, previous) -> {
          if (previous != null) {
            self.get().pick();
          }
          return Policies.roundRobin().build(pool, previous);
        };
    self.set(start(Balancer.builder(picksWhileBuilding).health(health).time(clock), servers(100)));

    for (ConnectivityState state : List.of(TRANSIENT_FAILURE, READY, TRANSIENT_FAILURE, READY)) {
      health.set(servers(10), state);
      clock.advance(ofSeconds(1));
    }

    assertThat(picked(self.get(), 200)).hasSize(100);
  }

  @Test
  void aListIsNeverSeenWithoutItsOldServersOrItsNew() {
    var self = new AtomicReference<Balancer<Endpoint>>();
    var duringBuilds = new ArrayList<Set<String>>();
    Policy picksWhileBuilding =
        (pool, previous) -> {
          if (previous != null) {
            duringBuilds.add(picked(self.get(), 10));
          }
          return Policies.roundRobin().build(pool, previous);
        };
    self.set(
        start(
            Balancer.builder(picksWhileBuilding).time(clock),
            List.of(server("blue"), server("green").withDraining(true))));

    self.get().update(List.of(server("blue").withDraining(true), server("green")));
    self.get().update(servers("green", "other"));
    self.get().discover(Sources.fixed(servers("other")));

    assertThat(duringBuilds).containsExactly(Set.of("blue"), Set.of("green"), Set.of("other"));
  }

  @Test
  void aRecoveredServerCanBeFoundBeforeItsRebuild() {
    health.downAtFirst.add("s0");
    Balancer<Endpoint> balancer =
        start(Balancer.builder(counted).health(health).time(idleWorkers), servers(100));

    health.set(servers(1), READY);

    assertThat(balancer.pick(Request.any().preferring("s0")).id()).isEqualTo("s0");
  }

  @Test
  void aRetryWaitsForTheWorkerThatBuildsOverSuspectedServers() {
    health.downAtFirst.add("b");
    Retry atOnce = Retry.builder().backoff(Backoff.none()).build();
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(counted).health(health).retry(atOnce).time(idleWorkers),
            servers("a", "b"));

    CompletableFuture<String> call =
        balancer.callAsync(
            Request.any(),
            server -> completedFuture(server.id()),
            FailureRule.exceptionsOr("a"::equals));
    assertThat(builds).hasValue(1);
    runWorkers();

    assertThat(call).isCompletedWithValue("b");
  }
}
