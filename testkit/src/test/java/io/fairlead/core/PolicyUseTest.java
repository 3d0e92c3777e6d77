package io.fairlead.core;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Member;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Server;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class PolicyUseTest extends BalancerFixture {
  private final RuntimeException broken = new IllegalStateException("broken policy");
  private final Policy throwing =
      (pool, previous) -> {
        throw broken;
      };

  @Test
  void aPolicyGetsItsOwnPreviousPickerAndNeverAnEmptyPool() {
    var given = new ArrayList<Picker>();
    var built = new ArrayList<Picker>();
    Policy policy =
        (pool, previous) -> {
          given.add(previous);
          built.add(FIRST.build(pool, null));
          return built.get(built.size() - 1);
        };
    Balancer<Endpoint> balancer = start(IN_ORDER, "a");
    balancer.setPolicy(policy);
    balancer.setPolicy(policy);
    balancer.update(List.of());
    balancer.update(servers("b"));
    assertThat(given).containsExactly(null, built.get(0));
  }

  @Test
  void aFailedBuildLeavesTheLastGoodPickerAndIsTriedAgain() {
    var failing = new AtomicBoolean();
    Balancer<Endpoint> balancer =
        start((pool, previous) -> (failing.get() ? throwing : FIRST).build(pool, previous), "a");
    balancer.update(servers("a", "z"));
    failing.set(true);
    balancer.update(servers("b", "z"));
    assertThat(balancer.pick().id()).as("the one of its servers that is left").isEqualTo("z");
    assertThat(balancer.state()).isEqualTo(READY);
    balancer.update(servers("b"));
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
    assertThat(balancer.acquire().server().id()).isEqualTo("a");
    assertThat(balancer.stats().error()).contains(broken);

    failing.set(false);
    time.advance(Duration.ofSeconds(10));
    assertThat(balancer.pick().id()).isEqualTo("b");
    assertThat(balancer.stats().error()).isEmpty();
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void aNewPolicyThatFailsLeavesTheOldOneFollowingThePool() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    balancer.update(List.of());
    balancer.setPolicy(throwing);
    balancer.update(servers("b"));
    assertThat(balancer.pick().id()).isEqualTo("b");
    assertThat(balancer.stats().error()).contains(broken);
  }

  @Test
  void aPolicyThatNeverBuiltIsTheCauseOfRefusals() {
    Balancer<Endpoint> balancer = start(throwing, "a");
    assertThatThrownBy(balancer::pick).hasCause(broken).hasMessageContaining("broken policy");
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void aPickerThatIgnoresExclusionsIsHeldToThem() {
    Balancer<Endpoint> balancer =
        start((pool, previous) -> request -> pool.available().get(0), "a", "b");
    Request retry = Request.any().excluding(server("a"));
    assertThat(balancer.pick(retry).id()).isEqualTo("b");
    assertRefused(
        () -> balancer.pick(retry.excluding(server("b"))),
        Reason.UNAVAILABLE,
        "none of the 2 available",
        "excluding");
  }

  @Test
  void aPickerThatThrowsLeavesNothingInFlight() {
    Balancer<Endpoint> balancer = start(TestPolicies.failing(broken), "a");
    assertThatThrownBy(balancer::acquire).isSameAs(broken);
    assertThat(errorOf(balancer.acquireAsync(Request.any(), SECOND))).isSameAs(broken);
    assertThat(balancer.stats().inFlight()).isZero();
  }

  @Test
  void theEarliestRequestForARebuildSetsOneTimer() {
    var builtAt = new ArrayList<Long>();
    Balancer<Endpoint> balancer =
        start(
            (pool, previous) -> {
              Stream.of(3, 2, 4).forEach(seconds -> pool.rebuildAfter(Duration.ofSeconds(seconds)));
              builtAt.add(pool.time().nanoTime() / 1_000_000_000);
              return FIRST.build(pool, previous);
            },
            "a");
    time.advance(Duration.ofSeconds(3));
    balancer.update(servers("b"));
    time.advance(Duration.ofSeconds(2));
    assertThat(builtAt).containsExactly(0L, 2L, 3L, 5L);
    balancer.close();
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void picksDoNotWaitForABuild() {
    var balancer = new AtomicReference<Balancer<Endpoint>>();
    var pickedDuringBuild = new CopyOnWriteArrayList<String>();
    balancer.set(
        start(
            (pool, previous) -> {
              if (previous != null) {
                inParallel(4, thread -> pickedDuringBuild.add(balancer.get().call(Endpoint::id)));
              }
              return FIRST.build(pool, previous);
            },
            "b"));
    balancer.get().update(servers("a", "b"));
    assertThat(pickedDuringBuild).containsExactly("b", "b", "b", "b");
  }

  @Test
  void noCallIsLostWhilePolicyAndListChange() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 2000; i++) {
            if (thread > 1) {
              balancer.acquire().success();
            } else if (thread == 1) {
              balancer.setPolicy(i % 2 == 0 ? IN_ORDER : FIRST);
            } else {
              balancer.update(servers("s" + i));
              assertThat(balancer.pick().id()).isEqualTo("s" + i);
            }
          }
        });
    assertThat(balancer.stats().successes()).isEqualTo(4000);
    assertThat(balancer.stats().inFlight()).isZero();
  }

  @Test
  void aMeterHearsWholeCallsUntilNoPolicyAsksForIt() {
    var heard = new ArrayList<String>();
    MeterKind<Meter> kind =
        MeterKind.create(
            member -> {
              heard.add("made");
              return new Meter() {
                @Override
                public void onCallStarted(boolean timed, long now) {
                  heard.add("start " + timed + " " + now);
                }

                @Override
                public void onCallEnded(Outcome outcome, long latency, long now) {
                  heard.add(outcome + " " + latency + " " + now);
                }

                @Override
                public void onLoad(double utilization, double rate) {
                  heard.add("load " + utilization + " " + rate);
                  throw broken;
                }
              };
            });
    Balancer<Endpoint> balancer = start(FIRST, "a");
    Lease<Endpoint> earlier = balancer.acquire();
    balancer.setPolicy(metered(kind));
    earlier.success();
    balancer.setPolicy(metered(kind));
    time.advance(Duration.ofNanos(5));
    Lease<Endpoint> lease = balancer.acquire();
    lease.reportLoad(0.5, 100);
    balancer.acquire(Request.any().streaming()).cancel();
    balancer.setPolicy(FIRST);
    time.advance(Duration.ofNanos(7));
    lease.failure();
    balancer.acquire().success();

    assertThat(heard)
        .containsExactly(
            "made",
            "start true 5",
            "load 0.5 100.0",
            "start false 0",
            "CANCELLED -1 0",
            "FAILURE 7 12");
    assertThatThrownBy(() -> lease.reportLoad(Double.NaN, 1)).hasMessageContaining("utilization");
    assertThatThrownBy(() -> lease.reportLoad(1, -1)).hasMessageContaining("callsPerSecond");
  }

  @Test
  void aMemberLosesTheMeterOfAPartItLeavesButNotWhileItIsDown() {
    var heard = new ArrayList<String>();
    Function<String, MeterKind<Meter>> kindOf =
        zone -> MeterKind.create(member -> (outcome, latency, now) -> heard.add(zone));
    Map<String, MeterKind<Meter>> kinds = Map.of("x", kindOf.apply("x"), "y", kindOf.apply("y"));
    Balancer<Endpoint> balancer =
        start(
            (pool, previous) -> {
              pool.available()
                  .forEach(member -> pool.meter(member, kinds.get(member.server().zone())));
              return FIRST.build(pool, previous);
            });
    Endpoint a = server("a").withZone("x");
    Endpoint b = server("b").withZone("x");
    Endpoint c = server("c").withZone("x");
    balancer.update(List.of(a, b, c));
    balancer.update(List.of(a.withZone("y"), b, c.withDraining(true)));
    balancer.track(a).success();
    balancer.track(c).success();
    assertThat(heard).containsExactly("y", "x");
  }

  @Test
  void poolsNarrowAndSplitInIdOrder() {
    Pool pool =
        Pool.of(
            List.of(
                server("d").withZone("x"),
                server("c"),
                server("b").withZone("y").withDraining(true),
                server("a").withZone("x")));
    assertThat(describe(pool)).isEqualTo("[a, c, d] of [a, b, c, d]");
    assertThat(pool.all()).extracting(Member::position).containsExactly(3, 2, 1, 0);
    assertThat(describe(pool.narrow(member -> !member.id().equals("a"))))
        .isEqualTo("[c, d] of [b, c, d]");
    assertThat(describe(pool.narrowAvailable(member -> !member.id().equals("a"))))
        .isEqualTo("[c, d] of [a, b, c, d]");
    Map<String, Pool> zones =
        pool.groupBy(member -> member.server().zone().isEmpty() ? null : member.server().zone());
    assertThat(zones.keySet()).containsExactly("x", "y");
    assertThat(zones.values().stream().map(PolicyUseTest::describe))
        .containsExactly("[a, d] of [a, d]", "[] of [b]");
    assertThat(zones.get("y").pickerFor(throwing, null).pick(Request.any())).isNull();
  }

  @Test
  void aFreeStandingPoolKeepsMembersAndPassesOnRebuildRequests() {
    var delays = new ArrayList<Duration>();
    var ends = new AtomicInteger();
    Pool pool = Pool.of(servers("a", "b"), time, Randomness.seeded(1), delays::add);
    Member a =
        pool.pickerFor(
                metered(
                    MeterKind.create(unused -> (outcome, latency, now) -> ends.incrementAndGet())),
                null)
            .pick(Request.any());
    Lease<Server> lease = a.track(Request.any());
    pool = pool.withServers(List.of(server("a").withWeight(3)));
    pool.rebuildAfter(SECOND);

    assertThat(pool.all()).containsExactly(a);
    assertThat(List.of(a.inFlight(), a.weight())).containsExactly(1, 3);
    assertThat(delays).containsExactly(SECOND);
    lease.success();
    pool.withServers(servers("a"));
    a.track(Request.any()).success();
    assertThat(ends).hasValue(1);
  }

  @Test
  void aTrackedCallCanTellAWatchToo() {
    var tracker = Switchboard.suspicion();
    Member member = Pool.of(servers("a"), time, Randomness.seeded(1), delay -> {}).all().get(0);
    Lease<Server> lease =
        member.track(Request.any(), tracker.bind().watch(member.server(), (state, reason) -> {}));
    time.advance(Duration.ofNanos(3));
    lease.failure();
    lease.failure();
    assertThat(tracker.heard).containsExactly("open a", "FAILURE a 3");
    assertThat(member.inFlight()).isZero();
  }

  @Test
  void aMemberThatItsBalancerHasLetGoTakesNoMoreCalls() {
    var seen = new ArrayList<Member>();
    Balancer<Endpoint> balancer =
        start(
            (pool, previous) -> {
              seen.addAll(pool.all());
              return FIRST.build(pool, previous);
            },
            "b",
            "a");
    assertThat(seen).extracting(Member::position).containsExactly(1, 0);
    balancer.update(List.of());
    Lease<Server> late = seen.get(0).track(Request.any());
    assertThat(seen.get(0).inFlight()).isZero();
    late.success();
    assertThat(seen.get(0).latencyNanos()).isZero();
  }

  @Test
  void reconfiguringAppliesEachSettingByItself() {
    Balancer<Endpoint> balancer = start(FIRST, "a", "b");
    Policy second = TestPolicies.constant("b");
    balancer.reconfigure(Balancer.builder(second));
    assertThat(balancer.acquire().server().id()).isEqualTo("b");
    balancer.reconfigure(Balancer.builder(second).maxInFlightPerServer(1));
    assertThat(balancer.tryAcquire(Request.any())).isNull();
  }

  @Test
  void aPolicyCannotChangeABalancersList() {
    Balancer<Endpoint> balancer =
        start((pool, previous) -> FIRST.build(pool.withServers(servers("x")), null), "a");
    assertThatThrownBy(balancer::pick).hasMessageContaining("use Balancer.update");
  }

  @Test
  void aRetryAfterAFailedBuildGoesToNoRemovedServer() {
    var failing = new AtomicBoolean();
    Balancer<Endpoint> balancer =
        start(
            (pool, previous) -> (failing.get() ? throwing : FIRST).build(pool, previous), "a", "b");
    failing.set(true);
    balancer.update(servers("a", "c"));
    assertThat(balancer.tryPick(Request.any().excluding(balancer.pick()))).isNull();
  }

  @Test
  void buildersAreValuesAndCopiesAreIndependent() {
    var tracker = Switchboard.suspicion();
    var listener = new Listener() {};
    List<UnaryOperator<Balancer.Builder>> changes =
        List.of(
            b -> b.name("x"),
            b -> b.health(tracker),
            b -> b.listener(listener),
            b -> b.panicThreshold(50),
            b -> b.maxInFlight(1),
            b -> b.maxInFlightPerServer(1),
            b -> b.maxWaiters(1),
            b -> b.retry(Retry.ofDefaults()),
            b -> b.time(time),
            b -> b.seed(1),
            Balancer.Builder::untimed,
            Balancer.Builder::recordPercentiles);
    Balancer.Builder builder = Balancer.builder(FIRST);
    for (UnaryOperator<Balancer.Builder> change : changes) {
      Balancer.Builder before = builder.copy();
      assertThat(before).isEqualTo(builder).hasSameHashCodeAs(builder);
      assertThat(change.apply(builder)).isNotEqualTo(before).isEqualTo(change.apply(before));
    }
    assertThat(builder.copy()).isEqualTo(builder);
    assertThatIllegalStateException().isThrownBy(builder::build).withMessageContaining("untimed");
  }

  private static Policy metered(MeterKind<Meter> kind) {
    return (pool, previous) -> {
      pool.available().forEach(member -> pool.meter(member, kind));
      return FIRST.build(pool, previous);
    };
  }

  private static String describe(Pool pool) {
    return pool.available() + " of " + pool.all();
  }
}
