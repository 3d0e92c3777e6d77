package io.fairlead.core;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Stats;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class MembershipTest extends BalancerFixture {
  private record Custom(
      String id, int weight, String zone, int priority, Map<String, String> metadata)
      implements Server {}

  @Test
  void isReadyAfterTheFirstListAndLiveUntilClosed() {
    Balancer<Endpoint> balancer = Balancer.builder(FIRST).name("users").build();
    assertThat(List.of(balancer.ready(), balancer.live(), balancer.state()))
        .containsExactly(false, false, CONNECTING);
    assertRefused(balancer::pick, Reason.CONNECTING, "\"users\"", "no server list has arrived");

    balancer.update(List.of());
    assertThat(List.of(balancer.ready(), balancer.live(), balancer.state()))
        .containsExactly(true, true, TRANSIENT_FAILURE);
    assertRefused(balancer::acquire, Reason.UNAVAILABLE, "list is empty");
    assertThat(balancer.tryPick()).isNull();
    assertThat(balancer.tryAcquire(Request.any())).isNull();

    balancer.close();
    balancer.close();
    balancer.update(servers("a"));
    assertThat(List.of(balancer.ready(), balancer.live(), balancer.state()))
        .containsExactly(true, false, SHUTDOWN);
    assertRefused(balancer::pick, Reason.CLOSED, "closed");
    assertRefused(() -> balancer.track(server("a")), Reason.CLOSED, "closed");
    assertThat(balancer).hasToString("Balancer[users, SHUTDOWN]");
  }

  @Test
  void handsBackTheUsersOwnLatestObject() {
    Balancer<Server> balancer = Balancer.builder(FIRST).build();
    Server plain = () -> "a";
    balancer.update(List.of(server("a")));
    balancer.update(List.of(plain));
    assertThat(
            List.of(
                balancer.pick(),
                balancer.tryPick(),
                balancer.acquire().server(),
                balancer.find("a")))
        .containsOnly(plain);
    assertThat(
            List.of(
                plain.address(),
                plain.weight(),
                plain.zone(),
                plain.priority(),
                plain.draining(),
                plain.metadata()))
        .isEqualTo(List.of("a", 1, "", 0, false, Map.of()));
  }

  @Test
  void weightZeroMeansNoTrafficAtAnyPoolSize() {
    Balancer<Endpoint> balancer = start(FIRST);
    for (List<Endpoint> list : List.of(weighted(0), weighted(0, 0))) {
      balancer.update(list);
      assertRefused(balancer::pick, Reason.UNAVAILABLE, "s0", "weight 0");
      assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
    }
  }

  @Test
  void aChangedValueAppliesAtOnceAndKeepsHealthAndCounters() {
    var health = Switchboard.suspicion();
    Balancer<Endpoint> balancer = start(Balancer.builder(IN_ORDER).health(health), "a", "b", "c");
    balancer.track(server("a")).failure();
    health.fail("c");

    balancer.update(
        List.of(
            server("a").withWeight(2),
            server("b"),
            server("c").withZone("z").withMetadata("k", "v")));

    assertThatPicks(balancer).isRoundRobin("a", "a", "b");
    assertThat(balancer.stats().row("a").failures()).isEqualTo(1);
    assertThat(balancer.stats().row("c").server().zone()).isEqualTo("z");
    assertThat(health.heard).contains("updated a", "updated c").doesNotContain("updated b");
  }

  @Test
  void seesAChangeInAMutableServer() {
    var metadata = new HashMap<String, String>();
    List<Server> list = List.of(new Custom("a", 1, "", 0, metadata));
    var builds = new AtomicInteger();
    Balancer<Server> balancer = Balancer.builder(counting(builds)).build();
    balancer.update(list);
    metadata.put("k", "v");
    balancer.update(list);
    assertThat(builds).hasValue(2);
  }

  @Test
  void trackersHearOfANewAddressOnTheSameObject() {
    var address = new AtomicReference<>("old:1");
    var moving =
        new Server() {
          @Override
          public String id() {
            return "a";
          }

          @Override
          public String address() {
            return address.get();
          }
        };
    var link = Switchboard.link(READY);
    Balancer<Server> balancer = Balancer.builder(FIRST).health(link).build();
    balancer.update(List.of(moving));
    address.set("new:1");
    balancer.update(List.of(moving));
    assertThat(link.heard).containsExactly("open a", "updated a");
  }

  @Test
  void countsStayWholeWhileManyRemovedServersDrain() {
    Balancer<Endpoint> balancer = start(FIRST);
    balancer.update(servers(20));
    List<Lease<Endpoint>> leases = servers(20).stream().map(balancer::track).toList();
    balancer.update(List.of());
    for (int ended = 1; ended <= 20; ended++) {
      leases.get(ended - 1).success();
      assertThat(balancer.stats())
          .extracting(Stats::successes, Stats::inFlight)
          .containsExactly((long) ended, 20 - ended);
    }
  }

  @Test
  void theFirstEntryForAnIdWinsWithAWarning() {
    Balancer<Endpoint> balancer = start(IN_ORDER);
    var log = new ByteArrayOutputStream();
    PrintStream standardError = System.err;
    System.setErr(new PrintStream(log, true, UTF_8));
    try {
      balancer.update(List.of(server("a").withWeight(2), server("b"), server("a").withWeight(9)));
    } finally {
      System.setErr(standardError);
    }
    assertThat(log.toString(UTF_8)).contains("WARN", "repeats 1 id(s), such as \"a\"");
    assertThatPicks(balancer).isRoundRobin("a", "a", "b");
    assertThat(balancer.stats().rows()).hasSize(2);
  }

  @Test
  void aBadEntryRefusesTheWholeList() {
    Balancer<Server> balancer = Balancer.builder(FIRST).build();
    balancer.update(servers("old"));
    var bad = new LinkedHashMap<Server, String>();
    bad.put(null, "is null");
    bad.put(
        new Custom("x", -1, "", 0, Map.of()),
        "(\"x\") is invalid: weight must be at least 0, but was -1");
    bad.put(new Custom("x", 1, "", -1, Map.of()), "priority must be at least 0");
    bad.put(new Custom("x", 1, null, 0, Map.of()), "zone is null");
    bad.put(new Custom("x", 1, "", 0, null), "metadata is null");
    bad.put(
        new Custom("x", 1, "", 0, Collections.singletonMap("k", null)), "metadata holds a null");
    bad.put(
        new Custom("x", 1, "", 0, Collections.singletonMap(null, "v")), "metadata holds a null");
    bad.put(() -> null, "id is null");
    bad.put(() -> " ", "not blank");
    bad.forEach(
        (entry, words) ->
            assertThatIllegalArgumentException()
                .isThrownBy(() -> balancer.update(Arrays.asList(server("new"), entry)))
                .withMessageContainingAll("index 1", words));
    assertThat(balancer.pick().id()).isEqualTo("old");
  }

  @Test
  void holdsAHundredThousandServersAndNoMore() {
    Balancer<Server> balancer = Balancer.builder(FIRST).build();
    List<Server> most =
        IntStream.range(0, 100_000)
            .mapToObj(i -> (Server) new Custom("s" + i, 0, "", 0, Map.of()))
            .toList();
    balancer.update(most);
    assertRefused(balancer::pick, Reason.UNAVAILABLE, "and 99990 more: weight 0");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> balancer.update(Collections.nCopies(100_001, server("a"))))
        .withMessageContainingAll("100,000", "100001");
  }

  @Test
  void anUpdateThatChangesNothingRebuildsNothingAndABurstRebuildsOnce() {
    var builds = new AtomicInteger();
    var link = Switchboard.link(READY);
    Balancer<Endpoint> balancer =
        start(Balancer.builder(counting(builds)).health(link), "a", "b", "c");
    balancer.update(servers("c", "a", "b"));
    link.set("a", READY);
    assertThat(builds).hasValue(1);

    balancer.addListener(
        new Listener() {
          @Override
          public void onRefreshRequested() {
            link.fail("a", "b");
            balancer.update(servers("a", "b", "c", "d"));
          }
        });
    link.reporters.get("a").requestRefresh();
    assertThat(builds).hasValue(2);
    assertThat(balancer.pick().id()).isEqualTo("c");
  }

  @Test
  void countsSurviveRemovalAndReturnWithCallsOpen() {
    var link = Switchboard.link(READY);
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(link), "a");
    Lease<Endpoint> first = balancer.acquire();
    Lease<Endpoint> second = balancer.acquire();

    balancer.update(servers("b"));
    assertThat(balancer.stats().inFlight()).isEqualTo(2);
    assertThat(balancer.stateOf("a")).isEqualTo(SHUTDOWN);
    assertThat(balancer.find("a")).isNull();
    first.success();
    balancer.update(List.of(server("a").withWeight(2), server("b"), server("c")));
    assertThat(balancer.stats().row("a").inFlight()).isEqualTo(1);
    assertThat(balancer.pick().weight()).isEqualTo(2);
    second.failure();

    Stats stats = balancer.stats();
    assertThat(List.of(stats.inFlight(), stats.calls(), stats.row("a").calls()))
        .isEqualTo(List.of(0, 2L, 2L));
    assertThat(link.heard)
        .filteredOn(event -> event.matches("[a-z]+ a"))
        .containsExactly("open a", "removed a", "updated a");
  }

  @Test
  void aWatchClosesOnlyAfterTheLastCallEvenWhenTheBalancerCloses() {
    var link = Switchboard.link(READY);
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(link), "a", "b");
    Lease<Endpoint> lease = balancer.acquire();
    balancer.close();

    assertThat(link.reporters).containsOnlyKeys("a");
    assertThat(lease.connection(String.class)).isEqualTo("link to a");
    lease.success();
    assertThat(link.heard).endsWith("SUCCESS a 0", "close a");
    assertThat(balancer.stats().successes()).isEqualTo(1);
  }

  @Test
  void memoryFollowsTheCurrentPool() {
    var open = new AtomicInteger();
    HealthTracker tracker =
        (server, reporter) -> {
          open.incrementAndGet();
          return new HealthTracker.Watch() {
            @Override
            public void close() {
              open.decrementAndGet();
            }
          };
        };
    Balancer<Server> balancer = Balancer.builder(FIRST).health(tracker).time(time).build();
    IntFunction<Server> numbered = i -> new Custom("s" + i, 1, "", 0, Map.of());
    balancer.update(List.of(numbered.apply(0)));
    var first = new WeakReference<>(balancer.pick());
    for (int i = 0; i < 100_000; i += 2) {
      Lease<Server> lease = balancer.acquire();
      balancer.update(List.of(numbered.apply(i), numbered.apply(i + 1), numbered.apply(i + 2)));
      lease.success();
    }
    System.gc();
    assertThat(first.get()).isNull();
    assertThat(open).hasValue(3);
    assertThat(time.pendingTimers()).isZero();
    assertThat(balancer.stats().successes()).isEqualTo(50_000);
  }

  @Test
  void tracksAServerThatHasGoneSinceItWasPicked() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    Endpoint picked = balancer.pick();
    balancer.update(servers("b"));
    Lease<Endpoint> lease = balancer.track(picked);
    assertThat(lease.server()).isSameAs(picked);
    lease.success();
    assertThat(balancer.stats().calls()).isZero();
  }

  @Test
  void grantsAPreferenceForAHealthyServerEvenIfItIsDraining() {
    var health = Switchboard.suspicion();
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(health));
    balancer.update(List.of(server("a").withDraining(true), server("b"), server("c")));
    health.fail("c");

    assertThat(balancer.pick().id()).isEqualTo("b");
    assertThat(balancer.acquire(Request.any().preferring("a")).server().id()).isEqualTo("a");
    assertThat(
            Stream.of(
                Request.any().preferring("c"),
                Request.any().preferring("gone"),
                Request.any().preferring("a").excluding(server("a"))))
        .allMatch(request -> balancer.pick(request).id().equals("b"));
    assertThat(balancer.find("c")).isNull();
  }

  @Test
  void aSourceFeedsTheListAndItsErrorsLoseNothing() {
    var sinks = new ArrayList<ServerSource.Sink<Endpoint>>();
    var heard = new ArrayList<String>();
    ServerSource<Endpoint> source =
        (sink, clock) -> {
          sinks.add(sink);
          return new ServerSource.Subscription() {
            @Override
            public void refresh() {
              heard.add("refresh");
            }

            @Override
            public void close() {
              heard.add("close");
            }
          };
        };
    var link = Switchboard.link(READY);
    Balancer<Endpoint> balancer = Balancer.builder(FIRST).health(link).build();
    balancer.discover(source);
    var error = new IOException("no such host");
    sinks.get(0).reportError(error);
    assertRefused(balancer::pick, Reason.UNAVAILABLE, "no such host");
    assertThatThrownBy(balancer::pick).hasCause(error);
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);

    sinks.get(0).update(servers("a"));
    sinks.get(0).update(Collections.singletonList(null));
    assertThat(balancer.pick().id()).isEqualTo("a");
    assertThat(balancer.stats().toString()).contains("index 0 is null");
    sinks.get(0).update(servers("a"));
    assertThat(balancer.stats().error()).isEmpty();

    link.reporters.get("a").requestRefresh();
    balancer.discover(source);
    sinks.get(0).update(servers("late"));
    assertThat(balancer.pick().id()).isEqualTo("a");
    balancer.close();
    assertThat(heard).containsExactly("refresh", "close", "close");
  }

  @Test
  void aSourceThatThrowsIsAnErrorLikeAnyOther() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    var error = new IllegalStateException("broken");
    balancer.discover(
        (sink, clock) -> {
          throw error;
        });
    assertThat(balancer.stats().error()).contains(error);
    balancer.reportError(new IOException("later"));
    assertThat(balancer.stats().reason()).contains("later");
    assertThat(balancer.state()).isEqualTo(READY);
  }

  private static Policy counting(AtomicInteger builds) {
    return (pool, previous) -> {
      builds.incrementAndGet();
      return FIRST.build(pool, previous);
    };
  }
}
