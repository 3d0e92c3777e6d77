package io.fairlead.core;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Outcome;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.testkit.RecordingListener;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

final class HealthTest extends BalancerFixture {
  private final Switchboard suspicion = Switchboard.suspicion();
  private final Switchboard link = Switchboard.link(READY);
  private final Balancer.Builder both = Balancer.builder(IN_ORDER).health(suspicion).health(link);

  @Test
  void aServerNeedsEveryTrackerAndStatsNameTheOneThatHoldsItOut() {
    Balancer<Endpoint> balancer = start(both, "a", "b", "c");
    suspicion.fail("a");
    link.set("a", CONNECTING);
    link.set("b", CONNECTING);

    assertThatPicks(balancer).isRoundRobin("c");
    Stats stats = balancer.stats();
    assertThat(stats.rows())
        .extracting(row -> row.id() + " " + row.state() + " " + row.tracker() + " " + row.reason())
        .containsExactly(
            "c READY  ", "a TRANSIENT_FAILURE suspicion a broke", "b CONNECTING link ");
    assertThat(balancer.stateOf("b")).isEqualTo(CONNECTING);
  }

  @Test
  void aFailureStandsUntilReady() {
    Balancer<Endpoint> balancer = start(both, "a");
    link.fail("a");
    for (ConnectivityState trying : List.of(IDLE, CONNECTING)) {
      link.set("a", trying);
      assertRefused(balancer::pick, Reason.UNAVAILABLE, "a broke");
    }
    link.set("a", READY);
    link.set("a", CONNECTING);
    assertRefused(balancer::pick, Reason.CONNECTING, "CONNECTING (link)");
    link.set("a", SHUTDOWN);
    assertThat(balancer.stateOf("a")).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void withNoHealthyServerSuspectedOnesAreUsedButNeverUnconnectedOnes() {
    Balancer<Endpoint> balancer = start(both, "a", "b", "c");
    suspicion.fail("a", "b", "c");
    link.fail("b");

    assertThatPicks(balancer).isRoundRobin("a", "c");
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
    assertThat(balancer.stats().reason()).contains("suspected ones are used");
    assertThat(balancer.find("c")).isNotNull();
    suspicion.set("c", READY);
    assertThatPicks(balancer).isRoundRobin("c");
    assertThat(balancer.stats().reason()).doesNotContain("suspected");
  }

  @Test
  void saysToWhichServersItWouldFailOpen() {
    String[] ids = {"healthy", "suspected", "unconnected", "draining", "removed"};
    Balancer<Endpoint> balancer = start(both, ids);
    balancer.track(balancer.find("removed"));
    suspicion.fail("suspected", "unconnected", "draining", "removed");
    link.fail("unconnected");
    suspicion.reporters.get("draining").reportDraining(true);
    balancer.update(servers(ids).subList(0, 4));

    assertThat(List.of(ids)).filteredOn(balancer::failsOpenTo).containsExactly("suspected");
    assertThat(balancer.failsOpenTo("unknown")).isFalse();
    balancer.reconfigure(both.failClosed());
    assertThat(balancer.failsOpenTo("suspected")).isFalse();
  }

  @Test
  void failingClosedNamesEachCauseInBoundedSpace() {
    Balancer<Endpoint> balancer = start(both.failClosed(), "a", "b");
    suspicion.fail("a");
    link.fail("b");
    assertRefused(
        balancer::acquire,
        Reason.UNAVAILABLE,
        "a: TRANSIENT_FAILURE (suspicion: a broke)",
        "b: TRANSIENT_FAILURE (link: b broke)");

    balancer.update(servers(25));
    servers(25).forEach(server -> link.fail(server.id()));
    assertRefused(balancer::acquire, Reason.UNAVAILABLE, "5 more causes");
  }

  @Test
  void panicsBelowTheThreshold() {
    Balancer<Endpoint> balancer = start(both.panicThreshold(50), "a", "b", "c", "d");
    suspicion.fail("a", "b");
    assertThatPicks(balancer).isRoundRobin("c", "d");
    suspicion.fail("c");
    assertThatPicks(balancer).isRoundRobin("a", "b", "c", "d");
  }

  @Test
  void theFirstPickOrConnectWakesIdleServers() {
    var lazy = Switchboard.link(IDLE);
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(lazy), "a");
    assertThat(balancer.state()).isEqualTo(IDLE);
    assertRefused(balancer::pick, Reason.CONNECTING, "IDLE");
    assertThat(balancer.tryPick()).isNull();
    lazy.set("a", READY);
    balancer.update(servers("a", "b"));
    assertThat(balancer.pick().id()).isEqualTo("a");
    balancer.connect();
    assertThat(lazy.heard)
        .containsExactly("open a", "connect a", "open b", "connect b", "connect b");
  }

  @Test
  void aTrackerCanDrainAndAskAboutItsServer() {
    Balancer<Endpoint> balancer = start(both, "a", "b");
    HealthTracker.Reporter a = link.reporters.get("a");
    HealthTracker.Reporter b = link.reporters.get("b");
    assertThat(b.isLastAvailable()).isFalse();
    a.reportDraining(true);

    assertThatPicks(balancer).isRoundRobin("b");
    balancer.acquire(Request.any().preferring("a"));
    assertThat(List.of(a.inFlight(), a.isLastAvailable(), b.isLastAvailable()))
        .containsExactly(1, false, true);
    assertThat(balancer.stats().row("a").draining()).isTrue();
    assertThat(balancer.stats().reason()).isEqualTo("a: draining");
    a.reportDraining(false);
    assertThatPicks(balancer).isRoundRobin("a", "b");
  }

  @Test
  void aTaskAfterReportsSeesThemInEffectEvenFromInsideABurst() {
    Balancer<Endpoint> balancer = start(both, "a", "b");
    HealthTracker.Reporter a = link.reporters.get("a");
    var seen = new ArrayList<ConnectivityState>();
    a.afterReports(
        () -> {
          link.fail("a");
          a.afterReports(() -> seen.add(balancer.stateOf("a")));
        });
    assertThat(seen).containsExactly(TRANSIENT_FAILURE);
  }

  @Test
  void aFailedServerThatComesBackWithACallOpenIsAnnouncedAsFailed() {
    var listener = new RecordingListener();
    Balancer<Endpoint> balancer = start(both, "a", "b");
    balancer.track(server("a"));
    link.fail("a");
    balancer.update(servers("b"));
    balancer.addListener(listener);
    balancer.update(servers("a", "b"));
    listener.awaitServerState("a", TRANSIENT_FAILURE, Duration.ZERO);
    assertThat(balancer.find("a", Request.any())).isNull();
    assertThat(balancer.find("b", Request.any())).isNotNull();
    assertThat(balancer.find("b", Request.any().excluding(server("b")))).isNull();
  }

  @Test
  void aLateReportFromAClosedWatchIsDropped() {
    Balancer<Endpoint> balancer = start(both, "a");
    HealthTracker.Reporter old = link.reporters.get("a");
    balancer.update(List.of());
    balancer.update(servers("a"));
    old.report(TRANSIENT_FAILURE, "late");
    assertThat(balancer.state()).isEqualTo(READY);
  }

  @Test
  void reconfiguringKeepsEqualTrackersAndLetsCallsFinishOnDroppedConnections() {
    var kept = Switchboard.suspicion();
    Balancer<Endpoint> balancer = start(both.health(kept), "a", "b", "c");
    kept.fail("c");
    link.fail("b");
    Lease<Endpoint> lease = balancer.acquire();

    balancer.reconfigure(
        Balancer.builder(FIRST)
            .health(kept)
            .maxInFlightPerServer(1)
            .maxWaiters(0)
            .retry(Retry.ofDefaults()));
    assertThat(suspicion.reporters).isEmpty();
    assertThat(link.reporters).containsOnlyKeys("a");
    assertThat(balancer.stateOf("c")).isEqualTo(TRANSIENT_FAILURE);
    assertThat(balancer.pick().id()).isEqualTo("b");
    lease.success();
    assertThat(link.heard).containsSubsequence("removed a", "close a");
    assertThat(balancer.call(Request.any(), Endpoint::id, FailureRule.exceptionsOr("a"::equals)))
        .isEqualTo("b");
    assertThat(
            errorOf(
                balancer.acquireAsync(
                    Request.any().excluding(server("a")).excluding(server("b")).waitingForReady(),
                    SECOND)))
        .hasMessageContaining("maxWaiters is 0");
  }

  @Test
  void aThrowingTrackerStopsNothingUnlessItOwnsTheConnection() {
    HealthTracker unopenable =
        (server, reporter) -> {
          throw new IllegalStateException("cannot open");
        };
    HealthTracker clumsy =
        (server, reporter) ->
            new HealthTracker.Watch() {
              @Override
              public void onCallEnded(Outcome outcome, long latencyNanos) {
                throw new IllegalStateException("expected");
              }

              @Override
              public void close() {
                throw new IllegalStateException("expected");
              }
            };
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).health(unopenable).health(clumsy).health(link), "a");
    balancer.acquire().success();
    balancer.update(servers("b"));
    assertThat(link.heard).contains("SUCCESS a 0", "close a");

    balancer.reconfigure(
        Balancer.builder(FIRST)
            .health(
                new HealthTracker() {
                  @Override
                  public Watch watch(Server server, Reporter reporter) {
                    return unopenable.watch(server, reporter);
                  }

                  @Override
                  public boolean isAdvisory() {
                    return false;
                  }
                }));
    assertRefused(balancer::pick, Reason.UNAVAILABLE, "health: ", "cannot open");
  }

  @Test
  void listenersHearEachChangeAfterItIsVisibleWhateverAnotherThrows() {
    var heard = new ArrayList<String>();
    Balancer<Endpoint> balancer = both.failClosed().time(time).build();
    Listener recorder =
        proxy(
            (name, args) ->
                heard.add(
                    name + (args == null ? "" : Arrays.toString(args)) + " " + balancer.state()));
    balancer.addListener(
        proxy(
            (name, args) -> {
              throw new IllegalStateException("expected");
            }));
    balancer.addListener(recorder);

    balancer.update(servers("a"));
    balancer.acquire().failure(new IOException("reset"));
    link.fail("a");
    balancer.close();
    assertThat(heard)
        .containsExactly(
            "onServerAdded[a] READY",
            "onStateChanged[READY] READY",
            "onPickerChanged READY",
            "onCallStarted[a] READY",
            "onCallEnded[a, FAILURE, 0, java.io.IOException: reset] READY",
            "onServerStateChanged[a, TRANSIENT_FAILURE, link, a broke] TRANSIENT_FAILURE",
            "onStateChanged[TRANSIENT_FAILURE] TRANSIENT_FAILURE",
            "onPickerChanged TRANSIENT_FAILURE",
            "onServerRemoved[a] SHUTDOWN",
            "onStateChanged[SHUTDOWN] SHUTDOWN",
            "onPickerChanged SHUTDOWN");
  }

  @Test
  void aNewTrackerWithANewListWatchesOnlyThatList() {
    var before = Switchboard.link(ConnectivityState.READY);
    var after = Switchboard.link(ConnectivityState.READY);
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(before), "gone", "kept");
    balancer.reconfigure(Balancer.builder(FIRST).health(after), servers("kept", "new"));
    assertThat(after.heard).containsExactlyInAnyOrder("open kept", "open new");
    assertThat(before.heard).contains("close gone", "close kept").doesNotContain("open new");
    assertThat(balancer.pick().id()).isEqualTo("kept");
  }

  @Test
  void aServerThatIsIdleAgainWithinOneBurstIsWokenAgain() {
    var link = Switchboard.link(ConnectivityState.IDLE);
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(link), "a");
    balancer.tryPick();
    link.reporters
        .get("a")
        .afterReports(
            () -> {
              link.set("a", ConnectivityState.CONNECTING);
              link.set("a", ConnectivityState.IDLE);
            });
    balancer.tryPick();
    assertThat(link.heard).containsExactly("open a", "connect a", "connect a");
  }

  @Test
  void aRemovedListenerHearsNoMore() {
    var calls = new AtomicInteger();
    Supplier<Listener> counter =
        () ->
            new Listener() {
              @Override
              public void onCallStarted(Server server) {
                calls.incrementAndGet();
              }
            };
    Listener leaving = counter.get();
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).listener(leaving).listener(counter.get()), "a");
    balancer.acquire();
    balancer.removeListener(leaving);
    balancer.acquire();
    assertThat(calls).hasValue(3);
  }

  private static Listener proxy(BiConsumer<String, Object[]> onEvent) {
    return (Listener)
        Proxy.newProxyInstance(
            Listener.class.getClassLoader(),
            new Class<?>[] {Listener.class},
            (self, method, args) -> {
              onEvent.accept(method.getName(), args);
              return null;
            });
  }
}
