package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.picker.internal.Fractions;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class RotationTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 5, 64, 1000})
  void roundRobinIsExactThoughItsCursorWrapsEveryLap(int size) {
    List<String> ids = servers(size).stream().map(Server::id).toList();
    assertThatPicks(new Fleet(Policies.roundRobin(), servers(size)).balancer).isRoundRobin(ids);
    assertThatPicks(new Fleet(Policies.stripedRoundRobin(), servers(size)).balancer)
        .isRoundRobin(ids);
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 5, 99_991})
  void aCursorStaysOnItsSlotForTenTrillionPicks(int size) {
    long picks = 10_000_000_000_000L;
    assertThat(Fractions.slot(Fractions.middle(1, size) + picks * Fractions.width(size), size))
        .isEqualTo((1 + picks) % size);
  }

  @Test
  void theCursorGoesOnFromTheLastPick() {
    for (Policy policy : List.of(Policies.roundRobin(), Policies.stripedRoundRobin())) {
      var fleet = new Fleet(policy, servers("b", "d", "f"));
      while (!fleet.balancer.pick().id().equals("d")) {}
      assertThat(fleet.update(servers("a", "b", "d", "e", "f")).picks(1)).containsExactly("e");
      assertThat(fleet.down("e").picks(1)).containsExactly("f");
      assertThat(fleet.down("f").picks(4)).containsExactly("a", "b", "d", "a");
    }
  }

  @Test
  void anExcludedServersNeighbourGetsNoMore() {
    Balancer<Endpoint> balancer = new Fleet(Policies.roundRobin(), servers(4)).balancer;
    assertThatPicks(() -> balancer.pick(Request.any().excluding(server("s1"))).id())
        .isRoundRobin("s0", "s2", "s3");
  }

  @Test
  void threadsTogetherShareExactly() throws InterruptedException {
    for (Policy policy :
        List.of(
            Policies.roundRobin(), Policies.stripedRoundRobin(), Policies.weightedRoundRobin())) {
      var fleet = new Fleet(policy, servers(5));
      List<Thread> threads =
          Stream.generate(
                  () ->
                      new Thread(
                          () ->
                              IntStream.range(0, 5000)
                                  .forEach(i -> fleet.balancer.acquire().success())))
              .limit(20)
              .toList();
      threads.forEach(Thread::start);
      for (Thread thread : threads) {
        thread.join();
      }
      assertThat(fleet.balancer.stats().rows()).extracting(Stats.Row::calls).containsOnly(20_000L);
    }
  }

  @Test
  void oneThreadsPicksDoNotMoveAnothersStripe() throws InterruptedException {
    var fleet = new Fleet(Policies.stripedRoundRobin(), servers(5));
    List<String> lap = fleet.picks(5);
    Thread other;
    do {
      other = new Thread(() -> fleet.picks(1));
    } while ((other.getId() - Thread.currentThread().getId()) % 16 == 0);
    other.start();
    other.join();
    assertThat(fleet.picks(5)).isEqualTo(lap);
  }

  @Test
  void weightedTurnsAreInterleavedAndKeepTheirPlace() {
    for (List<Endpoint> servers :
        List.of(weighted(5, 1, 1), weighted(1, 5, 1), weighted(200_000, 200_000, 1_000_000))) {
      var fleet = new Fleet(Policies.weightedRoundRobin(), servers);
      List<String> picks = fleet.picks(14);
      assertThat(String.join("", picks)).doesNotContainPattern("(s\\d)\\1{3}");
      assertThat(
              fleet.update(servers.stream().map(server -> server.withZone("z")).toList()).picks(14))
          .isEqualTo(picks);
    }
  }

  @Test
  void aNewWeightAppliesAtOnce() {
    var fleet = new Fleet(Policies.weightedRoundRobin(), weighted(1, 1)).update(weighted(1, 2));
    assertThatPicks(fleet.balancer).isRoundRobin("s0", "s1", "s1");
  }

  @Test
  void theLongestCycleThatIsHeldIsExact() {
    var fleet = new Fleet(Policies.weightedRoundRobin(), weighted(65_567, 1));
    List<String> cycle = fleet.picks(65_568);
    assertThat(cycle).containsOnlyOnce("s1");
    assertThat(fleet.picks(65_568).indexOf("s1")).isEqualTo(cycle.indexOf("s1"));
  }

  @Test
  void hugeWeightsKeepTheirRatiosWithinATenthOfAPercent() {
    int[] weights = {2_000_000_000, 1_999_999_999, 700_000_001};
    List<String> picks = new Fleet(Policies.weightedRoundRobin(), weighted(weights)).picks(100_000);
    for (int i = 0; i < weights.length; i++) {
      assertThat(Collections.frequency(picks, "s" + i) / 1e5)
          .isCloseTo(weights[i] / 4.7e9, withinPercentage(0.1));
    }
  }

  @Test
  void pickFirstKeepsItsServerWhileItIsListedAndReady() {
    var fleet = new Fleet(Policies.pickFirst(), servers("c", "b", "a"));
    assertThat(fleet.picks(3)).containsOnly("c");
    assertThat(fleet.balancer.pick(Request.any().excluding(server("c"))).id()).isEqualTo("b");
    assertThat(fleet.down("c").up("c").picks(3)).containsOnly("b");
    assertThat(fleet.update(servers("a", "c", "b")).picks(3)).containsOnly("b");
    assertThat(fleet.update(servers("a", "c")).picks(3)).containsOnly("a");
  }

  @Test
  void shuffledClientsSpreadOut() {
    var seeds = new AtomicLong();
    assertThatPicks(
            () ->
                new Fleet(Policies.pickFirstShuffled(), servers(3), seeds.incrementAndGet())
                    .balancer
                    .pick()
                    .id())
        .isSpreadEvenlyOver(List.of("s0", "s1", "s2"));
  }
}
