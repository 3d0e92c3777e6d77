package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Member;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeConnection;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LifecycleTest extends GroupFixture {
  @Test
  void aRecipeAndItsListChangeInOneStepWhichTheNextStartRemembers() {
    start(order("a"));
    group.add(
        "a",
        Balancer.builder(Policies.where("v", "1", Policies.random())),
        List.of(server("old").withMetadata("v", "1")));
    var seen = new ArrayList<List<String>>();
    Policy second = Policies.where("v", "2", Policies.random());
    Policy noting =
        (pool, previous) -> {
          seen.add(pool.all().stream().map(Member::id).toList());
          return second.build(pool, previous);
        };
    Endpoint next = server("new").withMetadata("v", "2");

    group.reconfigure("a", Balancer.builder(noting), List.of(next));
    assertThat(seen).containsExactly(List.of("new"));
    assertThat(group.pick()).isEqualTo(next);
    group.stop();
    group.start();
    assertThat(group.pick()).isEqualTo(next);
  }

  @Test
  void childrenExistOnlyWhileStartedAndGetTheirLatestListOnEachStart() {
    group = builder(weights(1, 1)).build();
    add("a", "s0");
    assertThat(connector.connections()).isEmpty();
    assertThat(group.ready()).isFalse();
    assertThat(refusal(Request.any()))
        .hasMessage("No server in \"group\": the group is not started");

    group.start();
    group.start();
    assertThat(open()).containsExactly("s0");
    assertThat(group.ready()).isTrue();
    group.stop();
    assertThat(open()).isEmpty();
    group.start();
    assertThat(open()).containsExactly("s0");

    group.stop();
    group.update("a", servers("s1"));
    group.start();
    ready("s1");
    assertThat(open()).containsExactly("s1");
    picks().isRoundRobin("s1");
  }

  @Test
  void aStoppedGroupReportsNothing() {
    start(weights(1, 1));
    add("a", "s0");
    ready("s0");
    group.stop();
    assertThat(heard.events()).endsWith("READY", "removed s0", "IDLE");
    List<String> events = heard.events();
    int pickers = heard.pickerChanges();

    fail("s0");
    add("b", "s1");
    group.reportError(new IOException());
    group.remove("a");
    group.connect("b");
    group.setAggregator(weights(1, 2));

    assertThat(heard.events()).isEqualTo(events);
    assertThat(heard.pickerChanges()).isEqualTo(pickers);
    assertThat(open()).isEmpty();
  }

  @Test
  void aWaitingCallLivesThroughARestartAndFailsAtClose() {
    group = builder(weights(1, 1)).build();
    add("a", "s0");
    var first = group.acquireAsync(Request.any(), LONG_WAIT);
    group.start();
    assertThat(first).isNotDone();
    ready("s0");
    first.join().success();

    group.stop();
    var second = group.acquireAsync(Request.any(), LONG_WAIT);
    group.close();
    assertThatThrownBy(second::join).hasMessageContaining("the group is closed");
  }

  @Test
  void aClosedGroupRefusesCallsAndIgnoresChanges() {
    start(weights(1, 1));
    add("a", "s0");
    group.close();
    group.close();
    add("b", "s1");
    group.remove("nobody");
    group.start();

    assertThat(group).hasToString("BalancerGroup[group, SHUTDOWN]");
    assertThat(group.children()).isEmpty();
    assertThat(open()).isEmpty();
    assertThat(refusal(Request.any()).reason()).isEqualTo(Reason.CLOSED);
    assertThatThrownBy(() -> group.track(server("s0"))).hasMessageContaining("closed");
  }

  @Test
  void aRemovedChildIsKeptForFifteenMinutesAndTakesNoCalls() {
    start(weights(1, 1));
    add("a", "s0");
    add("b", "s1");
    ready("s0", "s1");
    group.remove("b");

    picks().isRoundRobin("s0");
    assertThat(group.pick(Request.any().preferring("s1")).id()).isEqualTo("s0");
    assertThat(group.stateOf("s1")).isEqualTo(SHUTDOWN);
    assertThat(group.children()).containsExactly("a");
    time.advance(RETENTION.minus(TICK));
    assertThat(open()).containsExactly("s0", "s1");
    assertThat(counter("group.kept")).isOne();
    time.advance(TICK);
    assertThat(open()).containsExactly("s0");
    assertThat(counter("group.kept")).isZero();
  }

  @Test
  void addedAgainInTimeItIsTheSameChild() {
    start(weights(1, 1));
    add("a", "s0", "s1");
    ready("s0", "s1");
    group.call(server -> "");
    group.remove("a");
    fail("s1");
    time.advance(RETENTION.minus(TICK));
    group.add("a", connected());

    assertThat(heard.events()).endsWith("added s0", "added s1", "s1 TRANSIENT_FAILURE", "READY");
    time.advance(LONG_WAIT);
    picks().isRoundRobin("s0");
    assertThat(connector.connections()).hasSize(2);
    assertThat(group.stats().children().get("a").calls()).isOne();
  }

  @Test
  void withAnotherRecipeTheKeptChildIsClosedFirst() {
    start(weights(1, 1));
    add("a", "s0");
    group.remove("a");
    var openAtBirth = new ArrayList<List<String>>();
    HealthTracker witness =
        (server, reporter) -> {
          openAtBirth.add(open());
          return new HealthTracker.Watch() {};
        };
    group.add("a", plain().health(witness), servers("s0"));

    assertThat(openAtBirth).containsExactly(List.of());
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void removeNowZeroRetentionAndStopAllCloseAtOnce() {
    start(weights(1, 1));
    add("a", "s0");
    add("b", "s1");
    group.removeNow("a");
    group.remove("b");
    assertThat(open()).containsExactly("s1");
    group.stop();
    assertThat(open()).isEmpty();
    assertThat(time.pendingTimers()).isZero();

    group.reconfigure(builder(weights(1, 1)).retention(Duration.ZERO));
    group.start();
    add("a", "s0");
    group.remove("a");
    assertThat(open()).isEmpty();
  }

  @Test
  void openCallsOutliveTheirChildAndStayInTheTotals() {
    var calls = new ArrayList<String>();
    start(weights(1, 1));
    group.addListener(
        new Listener() {
          @Override
          public void onCallStarted(Server server) {
            calls.add("start " + server);
          }

          @Override
          public void onCallEnded(Server server, Outcome outcome, long nanos, Throwable cause) {
            calls.add(outcome + " " + server);
          }
        });
    add("a", "s0");
    ready("s0");
    Lease<Endpoint> lease = group.acquire();
    group.removeNow("a");

    assertThat(lease.connection(FakeConnection.class).isClosed()).isFalse();
    assertThat(group.stats().inFlight()).isOne();
    lease.success();
    assertThat(open()).isEmpty();
    assertThat(group.stats().successes()).isOne();
    add("b", "s1");
    group.stop();
    assertThat(group.stats().successes()).isOne();
    assertThat(group.stats().inFlight()).isZero();
    assertThat(calls).containsExactly("start s0", "SUCCESS s0");
  }

  @Test
  void badChangesAreRefusedAndLoseNothing() {
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));

    assertThatIllegalArgumentException()
        .isThrownBy(() -> group.add("a", plain()))
        .withMessageContaining("already has a child \"a\"");
    List<Runnable> onUnknown =
        List.of(
            () -> group.update("x", servers(1)),
            () -> group.remove("x"),
            () -> group.removeNow("x"),
            () -> group.connect("x"),
            () -> group.switchTo("x", plain()),
            () -> group.reconfigure("x", plain()),
            () -> group.reportError("x", new IOException()));
    for (Runnable change : onUnknown) {
      assertThatIllegalArgumentException()
          .isThrownBy(change::run)
          .withMessage("The group has no child \"x\"; its 1 child(ren) include [\"a\"]");
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> group.update("a", Arrays.asList(server("s1"), null)))
        .withMessageContaining("index 1");
    assertThatIllegalArgumentException().isThrownBy(() -> group.add(" ", plain()));
    assertThatIllegalArgumentException().isThrownBy(() -> group.add("x".repeat(1025), plain()));
    assertThatIllegalStateException()
        .isThrownBy(() -> group.add("b", plain().untimed().recordPercentiles()));
    group.add("x".repeat(1024), plain());
    picks().isRoundRobin("s0");
  }

  @Test
  void aGroupHoldsTenThousandChildren() {
    group = builder(weights(1, 1)).build();
    var ledger = group.control.changeLog;
    ChildRecipe recipe = ChildRecipe.of(plain());
    IntStream.range(0, 9_999).forEach(i -> ledger.define("c" + i, recipe, true, () -> {}));
    group.add("last", plain());

    assertThatIllegalArgumentException()
        .isThrownBy(() -> group.add("more", plain()))
        .withMessageContaining("10,000");
  }

  @Test
  void underChurnOnlyTheNewestThousandAreKept() {
    start(order("a"));
    group.add("a", plain(), servers("steady"));
    for (int i = 0; i < 1_002; i++) {
      group.add("c" + i, connected(), servers("s" + i));
      group.connect("c" + i);
      group.remove("c" + i);
    }

    assertThat(open()).hasSize(1_000).startsWith("s2");
    assertThat(time.pendingTimers()).isEqualTo(1_000);
  }

  @Test
  void aRecipeAndAListAreCopied() {
    group = builder(weights(1, 1)).build();
    Balancer.Builder recipe = plain();
    var list = new ArrayList<>(servers("s0"));
    group.add("a", recipe, list);
    recipe.health(new Connected(connector, false, false));
    list.clear();
    group.start();

    picks().isRoundRobin("s0");
  }

  @Test
  void reconfigureKeepsStateAndLastsThroughARestart() {
    start(weights(1, 1));
    add("a", "s0");
    ready("s0");
    group.reconfigure("a", connected().maxInFlight(1));
    group.switchTo("a", connected().maxInFlight(1));
    assertThat(connector.connections()).hasSize(1);

    for (int run = 0; run < 2; run++) {
      try (Lease<Endpoint> only = group.acquire()) {
        assertThat(refusal(Request.any()).reason()).isEqualTo(Reason.OVERLOADED);
      }
      group.stop();
      group.start();
      ready("s0");
    }
  }

  @Test
  void leavesIdleForOneChildOrAll() {
    start(weights(1, 1));
    group.add("a", lazy(), servers("s0"));
    group.add("b", lazy(), servers("s1"));
    assertThat(group.state()).isEqualTo(IDLE);

    group.connect("b");
    assertThat(group.stateOf("s0")).isEqualTo(IDLE);
    assertThat(group.stateOf("s1")).isEqualTo(CONNECTING);
    group.connect();
    assertThat(group.stateOf("s0")).isEqualTo(CONNECTING);
  }

  @Test
  void sourceErrorsGoDownEvenWhileStopped() {
    var error = new IOException("no such host");
    group = builder(weights(1, 1)).build();
    group.add("a", plain());
    group.add("b", plain());
    group.reportError(error);
    group.start();

    assertThat(group.state()).isEqualTo(TRANSIENT_FAILURE);
    assertThat(refusal(Request.any())).hasCause(error).hasMessageContaining("no such host");
    group.update("a", servers("s0"));
    assertThat(group.stats().children().get("a").error()).isEmpty();
    assertThat(group.stats().children().get("b").error()).contains(error);
    group.reportError("a", error);
    assertThat(group.stats().children().get("a").error()).contains(error);
    assertThat(group.state()).isEqualTo(READY);
  }

  @Test
  void aSourceRunsWhileItsChildDoesAndHearsRefreshRequests() {
    var log = new ArrayList<String>();
    var sinks = new ArrayList<ServerSource.Sink<Endpoint>>();
    var reporters = new ArrayList<HealthTracker.Reporter>();
    ServerSource<Endpoint> source =
        (sink, clock) -> {
          sinks.add(sink);
          return new ServerSource.Subscription() {
            @Override
            public void refresh() {
              log.add("refresh");
            }

            @Override
            public void close() {
              log.add("close");
            }
          };
        };
    HealthTracker tracker =
        (server, reporter) -> {
          reporters.add(reporter);
          return new HealthTracker.Watch() {};
        };
    group = builder(weights(1, 1)).build();
    group.add("a", plain().health(tracker));
    group.discover("a", source);
    assertThat(sinks).isEmpty();

    group.start();
    sinks.get(0).update(servers("s0"));
    sinks.get(0).update(Arrays.asList((Endpoint) null));
    assertThat(group.stats().error()).containsInstanceOf(IllegalArgumentException.class);
    reporters.get(0).requestRefresh();
    assertThat(heard.refreshRequests()).isOne();

    group.stop();
    group.start();
    sinks.get(0).update(servers("late"));
    picks().isRoundRobin("s0");
    group.discover("a", source);
    sinks.get(2).update(servers("s1"));
    picks().isRoundRobin("s1");
    group.remove("a");
    reporters.get(2).requestRefresh();
    assertThat(heard.refreshRequests()).isOne();
    assertThat(log).containsExactly("refresh", "close", "close");
  }

  @Test
  void aSourceThatThrowsIsAnErrorOfItsChild() {
    start(weights(1, 1));
    group.add("a", plain());
    group.discover(
        "a",
        (sink, clock) -> {
          throw new IllegalStateException("broken");
        });

    assertThat(refusal(Request.any())).hasRootCauseMessage("broken");
  }

  @Test
  void anUpdateThatChangesNothingPublishesNothing() {
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));
    int before = heard.pickerChanges();
    group.update("a", servers("s0"));
    group.setAggregator(weights(1, 1));
    assertThat(heard.pickerChanges()).isEqualTo(before);

    group.update("a", List.of(server("s0").withWeight(2)));
    assertThat(heard.pickerChanges()).isEqualTo(before + 1);
  }

  @Test
  void theGroupsRetriesAndWaiterLimitApplyAndChange() {
    start(builder(weights(1, 1)).maxWaiters(0).name("orders"));
    add("a", "s0");
    assertThatThrownBy(group.acquireAsync(Request.any(), LONG_WAIT)::join)
        .hasMessageContaining("maxWaiters is 0");
    assertThat(refusal(Request.any())).hasMessageStartingWith("No server in \"orders\"");

    group.reconfigure(builder(weights(1, 1)).maxWaiters(1).retry(Retry.ofDefaults()));
    var waiting = group.acquireAsync(Request.any(), LONG_WAIT);
    group.add("b", plain(), servers("s1", "s2"));
    waiting.join().cancel();
    assertThatThrownBy(() -> group.call(server -> Integer.parseInt(server.id())))
        .isInstanceOf(NumberFormatException.class);
    assertThat(group.stats().failures()).isEqualTo(2);
  }
}
