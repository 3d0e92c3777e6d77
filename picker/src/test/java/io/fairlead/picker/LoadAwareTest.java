package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Request;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class LoadAwareTest {
  private static final Duration SECOND = Duration.ofSeconds(1);
  private static final Request RETRY = Request.any().excluding(server("other"));

  @Test
  void leastRequestDrawsTwoDistinctServers() {
    var fleet = new Fleet(Policies.leastRequest(), servers(4));
    IntStream.range(0, 4).forEach(i -> fleet.hold("s" + i, i));
    // Of the six pairs, s0 wins three, s1 two, s2 one, and the busiest none.
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 3, "s1", 2, "s2", 1));
    assertThat(Stream.generate(() -> fleet.balancer.pick(RETRY).id()).limit(500))
        .doesNotContain("s3");
  }

  @Test
  void moreChoicesFindTheIdleServerMoreOften() {
    var fleet = new Fleet(Policies.leastRequest(10), servers(4));
    IntStream.range(1, 4).forEach(i -> fleet.hold("s" + i, 1));
    assertThat(fleet.shareOf("s0")).isCloseTo(1 - 0.75 * Math.pow(2.0 / 3, 9), within(0.005));
  }

  @Test
  void leastRequestFillsServersInProportionToWeight() {
    for (Request request : List.of(Request.any(), RETRY)) {
      var fleet = new Fleet(Policies.leastRequest(), weighted(1, 3));
      IntStream.range(0, 400).forEach(i -> fleet.balancer.acquire(request));
      assertThat(fleet.balancer.stats().row("s0").inFlight()).isEqualTo(100);
    }
  }

  @Test
  void randomKeepsItsRatiosAmongServersThatAreNotExcluded() {
    var fleet = new Fleet(Policies.random(), weighted(1, 1000, 3));
    assertThatPicks(() -> fleet.balancer.pick(Request.any().excluding(server("s1"))).id())
        .hasShares(Map.of("s0", 1, "s2", 3));
  }

  @Test
  void latencySharesFollowLiveSamplesAtEachRefresh() {
    var fleet = new Fleet(Policies.latencyWeighted(), servers(2));
    fleet.call("s0", 10).success();
    fleet.call("s1", 90).success();
    assertThatPicks(fleet.balancer).isSpreadEvenlyOver(List.of("s0", "s1"));
    fleet.time.advance(SECOND);
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 0.9, "s1", 0.1));
    assertThatPicks(fleet.update(servers(3)).balancer)
        .hasShares(Map.of("s0", 0.9, "s1", 0.1, "s2", 0.5));
  }

  @Test
  void aServerThatFailsFastGetsLittleButNeverNothing() {
    var fleet = new Fleet(Policies.latencyWeighted(), servers(3));
    fleet.call("s0", 1).success();
    for (int i = 0; i < 100; i++) {
      fleet.call("s0", 1).failure();
      fleet.call("s1", 50).success();
      fleet.call("s2", 50).success();
    }
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 0.02 / 3, "s1", 1, "s2", 1));
  }

  @Test
  void sharesStayFiniteWhenEverythingFailsOrTakesNoTime() {
    var fleet = new Fleet(Policies.latencyWeighted(), servers(2));
    for (int i = 0; i < 1000; i++) {
      servers(2).forEach(server -> fleet.call(server.id(), 0).failure());
    }
    fleet.time.advance(SECOND);
    assertThatPicks(fleet.balancer).isSpreadEvenlyOver(List.of("s0", "s1"));
  }

  @Test
  void reportedLoadCountsAfterTheBlackoutAndUntilItExpires() {
    var fleet = new Fleet(Policies.loadWeighted(), weighted(1, 1, 2));
    Runnable report =
        () -> {
          fleet.call("s0", 0).reportLoad(0.8, 100);
          fleet.call("s1", 0).reportLoad(0.4, 150);
          fleet.call("s2", 0).reportLoad(0, 100);
          fleet.call("s2", 0).reportLoad(1, 0);
        };
    Runnable listedWeights =
        () -> assertThatPicks(fleet.balancer).isRoundRobin("s0", "s1", "s2", "s2");
    for (int round = 0; round < 2; round++) {
      report.run();
      fleet.time.advance(Duration.ofSeconds(9));
      listedWeights.run();
      report.run();
      fleet.time.advance(SECOND);
      assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 125, "s1", 375, "s2", 250));
      fleet.time.advance(Duration.ofSeconds(178));
      assertThat(fleet.shareOf("s1")).isCloseTo(0.5, within(0.001));
      fleet.time.advance(SECOND);
      listedWeights.run();
    }
  }

  @Test
  void adaptiveTriesEveryServerWhenCallsTakeNoTime() {
    var fleet = new Fleet(Policies.adaptive(), servers(3));
    IntStream.range(0, 300).forEach(i -> fleet.balancer.acquire().success());
    assertThatPicks(fleet.update(servers(4)).balancer)
        .isSpreadEvenlyOver(List.of("s0", "s1", "s2", "s3"));
  }

  @Test
  void reportedErrorsCountAsLoadInPlaceOfTheFailuresSeen() {
    var fleet =
        new Fleet(Policies.loadWeighted(SECOND, Duration.ZERO, Duration.ofMinutes(1)), servers(2));
    IntStream.range(0, 200).forEach(i -> fleet.call("s0", 0).failure());
    fleet.call("s0", 0).reportLoad(0.5, 100, 50);
    fleet.call("s1", 0).reportLoad(0.5, 100, 0);
    fleet.time.advance(SECOND);
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 1, "s1", 2));
  }

  @Test
  void failuresCountAsLoad() {
    var fleet =
        new Fleet(Policies.loadWeighted(SECOND, Duration.ZERO, Duration.ofMinutes(1)), servers(2));
    IntStream.range(0, 200).forEach(i -> fleet.call("s0", 0).failure());
    servers(2).forEach(server -> fleet.call(server.id(), 0).reportLoad(0.5, 100));
    fleet.time.advance(SECOND);
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 1, "s1", 3));
  }
}
