package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PriorityTest extends GroupFixture {
  private static final Duration FAILOVER = Duration.ofSeconds(10);

  @BeforeEach
  void startThreeTiers() {
    group = builder(order("a", "missing", "b", "c")).build();
    add("c", "s2");
    add("b", "s1");
    add("a", "s0");
    add("unranked", "s3");
    group.start();
  }

  @Test
  void childrenStartLazilyFromTheTop() {
    assertThat(refusal(Request.any()).reason()).isEqualTo(Reason.CONNECTING);
    ready("s0");
    picks().isRoundRobin("s0");
    group.connect();

    assertThat(open()).containsExactly("s0");
    assertThat(time.pendingTimers()).isZero();
    assertThat(group.stats().children().get("b").state()).isEqualTo(IDLE);
  }

  @Test
  void movesDownAtOnceOnFailureAndBackAtOnceOnReady() {
    var waiting = group.acquireAsync(Request.any(), LONG_WAIT);
    fail("s0");
    assertThat(open()).containsExactly("s0", "s1");
    ready("s1");
    assertThat(waiting.join().server().id()).isEqualTo("s1");
    waiting.join().success();

    ready("s0");
    picks().isRoundRobin("s0");
    assertThat(heard.states()).containsExactly(CONNECTING, READY);
  }

  @Test
  void movesDownAfterTenSecondsOfConnecting() {
    time.advance(Duration.ofSeconds(6));
    group.remove("unranked"); // a rebuild does not restart the timer
    time.advance(Duration.ofSeconds(4).minus(TICK));
    assertThat(open()).containsExactly("s0");
    time.advance(TICK);
    assertThat(open()).containsExactly("s0", "s1");
    time.advance(FAILOVER);
    assertThat(open()).containsExactly("s0", "s1", "s2");

    time.advance(FAILOVER);
    assertThat(group.state()).isEqualTo(CONNECTING);
    ready("s1");
    picks().isRoundRobin("s1");
  }

  @Test
  void aChildThatWasReadyGetsTenSecondsAgain() {
    fail("s0");
    ready("s1", "s0");
    connector.connection("s0").report(CONNECTING, "");

    time.advance(FAILOVER.minus(TICK));
    assertThat(group.tryPick()).isNull();
    time.advance(TICK);
    picks().isRoundRobin("s1");
  }

  @Test
  void aFailedChildGetsNoPatienceForANewList() {
    fail("s0", "s1");
    group.update("a", servers("fresh"));
    time.advance(FAILOVER.dividedBy(2));
    ready("s2");

    picks().isRoundRobin("s2");
  }

  @Test
  void aChildNoLongerNeededRunsForTheRetentionAndHoldsItsPins() {
    fail("s0");
    ready("s1", "s0");
    time.advance(RETENTION.minus(TICK));
    group.remove("unranked");
    assertThat(group.pick(Request.any().preferring("s1")).id()).isEqualTo("s1");

    time.advance(TICK);
    assertThat(open()).containsExactly("s0");
    fail("s0");
    assertThat(open()).containsExactly("s0", "s1");
  }

  @Test
  void aChildNeededAgainInTimeStays() {
    fail("s0");
    ready("s1", "s0");
    fail("s0");
    time.advance(LONG_WAIT);

    picks().isRoundRobin("s1");
    assertThat(connector.connections()).hasSize(2);
  }

  @Test
  void aNewOrderMovesCallsOnlyOnceTheNewTopIsReady() {
    ready("s0");
    group.switchTo("c", lazy());
    group.setAggregator(order("c", "a"));
    assertThat(group.stateOf("s2")).isEqualTo(CONNECTING);
    assertThat(group.state()).isEqualTo(READY);
    picks().isRoundRobin("s0");

    ready("s2");
    picks().isRoundRobin("s2");
  }

  @Test
  void anIdleChildIsUsedWithNoTimerUntilACallWakesIt() {
    group.switchTo("a", lazy());
    time.advance(LONG_WAIT);
    assertThat(group.state()).isEqualTo(IDLE);

    assertThat(group.tryPick()).isNull();
    assertThat(group.state()).isEqualTo(CONNECTING);
    assertThat(open()).containsExactly("s0");
  }

  @Test
  void aFailedChildThatTurnsIdleIsAskedToConnect() {
    fail("s0");
    ready("s1");
    group.switchTo("a", lazy());

    assertThat(group.stateOf("s0")).isEqualTo(CONNECTING);
    picks().isRoundRobin("s1");
  }

  @Test
  void aRetryStartsTheNextTierEvenWithNoRetention() {
    group.reconfigure(builder(order("a", "b", "c")).retention(Duration.ZERO));
    group.switchTo("b", plain());
    ready("s0");

    assertThat(group.pick(Request.any().excluding(server("s0"))).id()).isEqualTo("s1");
    assertThat(open()).containsExactly("s0");
    picks().isRoundRobin("s0");
    time.advance(FAILOVER);
    assertThat(group.find("s1")).isNull();
    assertThat(group.pick(Request.any().excluding(server("s0"))).id()).isEqualTo("s1");
  }

  @Test
  void withNoRetentionAChildClosesAsSoonAsItIsNotNeeded() {
    group.reconfigure(builder(order("a", "b")).retention(Duration.ZERO));
    fail("s0");
    ready("s1", "s0");

    assertThat(open()).containsExactly("s0");
  }

  @Test
  void connectStartsOneChildEarly() {
    group.connect("c");

    assertThat(open()).containsExactly("s0", "s2");
  }

  @Test
  void aChildThatFailsOpenServesWhileThoseBelowAreNotReady() {
    group.switchTo("a", failingOpen());
    fail("s0");
    picks().isRoundRobin("s0");
    fail("s1", "s2");
    assertThat(group.state()).isEqualTo(TRANSIENT_FAILURE);
    picks().isRoundRobin("s0");

    ready("s2");
    picks().isRoundRobin("s2");
  }

  @Test
  void aCallWakesAnIdleChildBelowOneThatFailsOpen() {
    group.switchTo("a", failingOpen());
    group.switchTo("b", lazy());
    fail("s0");

    picks().isRoundRobin("s0");
    assertThat(group.stateOf("s1")).isEqualTo(CONNECTING);
  }

  @Test
  void aBadOrderIsRefusedOrExplained() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> order("a", "a"))
        .withMessageContaining("\"a\" twice");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Aggregators.priority(List.of("a"), Duration.ZERO));
    group.setAggregator(order());
    assertThat(refusal(Request.any())).hasMessageEndingWith("no child is in the order of priority");
  }
}
