package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.ConnectivityState;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeConnection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class WeightedTest extends GroupFixture {
  private void startTwoByTwo(Aggregator aggregator) {
    start(aggregator);
    add("a", "s0", "s1");
    add("b", "s2", "s3");
    ready("s0", "s1", "s2", "s3");
  }

  @Test
  void weightsTwoAndOneGiveTwoTwoOneOneExactly() {
    startTwoByTwo(weights(2, 1));
    picks().isRoundRobin("s0", "s0", "s1", "s1", "s2", "s3");

    fail("s2");
    picks().isRoundRobin("s0", "s1", "s3");
  }

  @Test
  void theDefaultChoiceIsRandomByWeight() {
    startTwoByTwo(Aggregators.weighted(Map.of("a", 2_000_000_000, "b", 1_000_000_000)));
    picks().hasShares(Map.of("s0", 2, "s1", 2, "s2", 1, "s3", 1));
  }

  @Test
  void aChildThatIsDownIsSkippedAndGetsItsWeightBack() {
    startTwoByTwo(weights(2, 1));
    fail("s0", "s1");
    picks().isRoundRobin("s2", "s3");
    ready("s0", "s1");
    picks().isRoundRobin("s0", "s0", "s1", "s1", "s2", "s3");
  }

  @Test
  void weightsChangeWhileRunning() {
    startTwoByTwo(weights(2, 1));
    group.setAggregator(weights(1, 2));

    picks().isRoundRobin("s0", "s1", "s2", "s2", "s3", "s3");
    assertThat(connector.connections()).hasSize(4);
  }

  @Test
  void thePolicyKeepsItsCursorAcrossRebuilds() {
    start(Aggregators.weighted(Map.of("a", 1, "b", 1), Policies.roundRobin()));
    group.add("a", plain(), servers("s0"));
    group.add("b", plain(), servers("s1"));

    assertThatPicks(
            () -> {
              group.add("spare", plain());
              group.removeNow("spare");
              return group.pick().id();
            })
        .isRoundRobin("s0", "s1");
  }

  @Test
  void aHashPolicyKeepsAKeyInOneChild() {
    start(Aggregators.weighted(Map.of("a", 1, "b", 1), Policies.rendezvous()));
    group.add("a", plain(), servers("s0"));
    group.add("b", plain(), servers("s1"));
    Request key = Request.of("user-7");

    assertThatPicks(() -> group.pick(key).id()).isRoundRobin(group.pick(key).id());
    assertThatPicks(() -> group.pick(key.excluding(server("other"))).id())
        .isRoundRobin(group.pick(key).id());
  }

  @Test
  void weightZeroRunsButTakesOnlyPreferringRequests() {
    startTwoByTwo(Aggregators.weighted(Map.of("a", 1)));
    time.advance(LONG_WAIT);
    picks().isRoundRobin("s0", "s1");
    assertThat(group.pick(Request.any().preferring("s2")).id()).isEqualTo("s2");

    fail("s0", "s1");
    assertThat(group.state()).isEqualTo(TRANSIENT_FAILURE);
    assertThat(group.tryPick()).isNull();
    group.setAggregator(weights(0, 0));
    assertThat(refusal(Request.any())).hasMessageContaining("every child has weight 0");
  }

  @Test
  void theShareOfAnExhaustedChildIsSpreadByWeight() {
    start(Aggregators.weighted(Map.of("a", 90, "b", 1, "c", 3)));
    Stream.of("a", "b", "c").forEach(id -> group.add(id, plain(), servers(id + "0")));
    Request retry = Request.any().excluding(server("a0"));

    assertThatPicks(() -> group.pick(retry).id()).hasShares(Map.of("b0", 1, "c0", 3));
    assertThatPicks(() -> group.pick(retry.excluding(server("c0"))).id()).isRoundRobin("b0");
  }

  @Test
  void aRequestLimitedToSomeServersKeepsTheWeights() {
    startTwoByTwo(weights(2, 1));
    Request some = Request.any().among(Set.of("s0", "s2"));

    assertThatPicks(() -> group.pick(some).id()).isRoundRobin("s0", "s0", "s2");
  }

  @Test
  void connectWakesEveryChildWithoutAPick() {
    start(weights(1, 1));
    group.add("a", lazy(), servers("x"));
    group.add("b", lazy(), servers("y"));
    assertThat(connector.connections()).extracting(FakeConnection::attempts).containsExactly(0, 0);
    group.connect();
    assertThat(connector.connections())
        .extracting(FakeConnection::state)
        .containsExactly(ConnectivityState.CONNECTING, ConnectivityState.CONNECTING);
  }

  @Test
  void aPickWakesAnIdleChildBesideAReadyOne() {
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));
    group.add("b", lazy(), servers("s1"));
    assertThat(connector.connection("s1").attempts()).isZero();

    picks().isRoundRobin("s0");
    assertThat(group.stateOf("s1")).isEqualTo(CONNECTING);
  }

  @Test
  void aChildThatFailsOpenIsUsedOnlyWhenNoneIsReady() {
    start(weights(1, 1));
    add("a", "s0");
    group.add("b", failingOpen(), servers("s1"));
    ready("s0");
    fail("s1");
    Request pinned = Request.any().preferring("s1");

    picks().isRoundRobin("s0");
    assertThat(group.pick(pinned).id()).isEqualTo("s0");
    assertThat(group.find("s1")).isNull();
    assertThat(refusal(Request.any().excluding(server("s0"))).reason())
        .isEqualTo(Reason.UNAVAILABLE);

    fail("s0");
    picks().isRoundRobin("s1");
    assertThat(group.find("s1")).isNotNull();
    assertThat(group.state()).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void aRefusalNamesEachCauseAndSaysWhetherToWait() {
    start(weights(1, 1));
    assertThat(refusal(Request.any())).hasMessageEndingWith("the group has no children");
    add("a", "s0");
    add("b", "s1");
    fail("s0");
    assertThat(refusal(Request.any()).reason()).isEqualTo(Reason.CONNECTING);

    connector.connection("s1").fail("timed out");
    NoServerException refusal = refusal(Request.any());
    assertThat(refusal.reason()).isEqualTo(Reason.UNAVAILABLE);
    assertThat(refusal)
        .hasMessageContainingAll("child \"a\"", "refused", "child \"b\"", "timed out");
    assertThatThrownBy(group::pick).hasMessage(refusal.getMessage());
  }

  @Test
  void aRefusalIsBriefHoweverManyTheChildren() {
    start(
        Aggregators.weighted(
            IntStream.range(0, 12).boxed().collect(Collectors.toMap(i -> "c" + i, i -> 1))));
    IntStream.range(0, 12).forEach(i -> group.add("c" + i, plain(), List.of()));

    assertThat(refusal(Request.any()))
        .hasMessageContaining("child \"c9\"")
        .hasMessageNotContaining("c10")
        .hasMessageEndingWith("2 more children are in stats()");
  }

  @Test
  void aNegativeWeightIsRefused() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> weights(1, -1))
        .withMessage("the weight of \"b\" must be at least 0, but was -1");
  }
}
