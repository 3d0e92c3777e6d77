package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class CombinatorTest {
  private static final Policy RANDOM = Policies.random();
  private static final Policy RING = Policies.ringHash();
  private static final Duration WINDOW = Duration.ofSeconds(20);
  private static final List<Endpoint> TRACKS =
      List.of(
          on("stable", "a"),
          on("stable", "b"),
          on("canary", "c"),
          on("beta", "d"),
          server("unlabelled"));

  @Test
  void aTierSpillsGraduallyAndReturns() {
    var servers = new ArrayList<>(servers(4));
    servers.addAll(
        List.of(
            server("idle").withWeight(0),
            server("second").withPriority(5),
            server("third").withPriority(70)));
    var fleet = new Fleet(Policies.priority(RANDOM), servers);
    assertThat(fleet.down("s0").picks(500)).containsOnly("s1", "s2", "s3");
    assertThatPicks(fleet.down("s1").balancer).hasShares(Map.of("s2", 35, "s3", 35, "second", 30));
    assertThatPicks(fleet.freshKeys()).hasShares(Map.of("s2", 35, "s3", 35, "second", 30));
    assertThatPicks(fleet.down("s2", "second").balancer).hasShares(Map.of("s3", 35, "third", 65));
    assertThat(fleet.down("third").picks(500)).containsOnly("s3");
    assertThat(fleet.up("s0", "s1", "second").picks(500)).containsOnly("s0", "s1", "s3");
  }

  @Test
  void tiersThatAreAllShortShareByTheirHealth() {
    var fleet =
        new Fleet(
            Policies.priority(1, RANDOM),
            List.of(
                server("a"),
                server("x").withWeight(9),
                server("b").withPriority(1),
                server("y").withPriority(1).withWeight(4)));
    assertThatPicks(fleet.down("x", "y").balancer).hasShares(Map.of("a", 0.1, "b", 0.2));
  }

  @Test
  void aRetryGoesToTheNextTierInOrder() {
    var fleet =
        new Fleet(
            Policies.priority(RANDOM),
            List.of(server("a").withPriority(2), server("b").withPriority(1), server("c")));
    assertThat(fleet.balancer.pick(Request.any().excluding(server("c"))).id()).isEqualTo("b");
  }

  @Test
  void theLocalZoneIsPreferredInAnyLetterCaseUntilItLacksCapacity() {
    var fleet =
        new Fleet(
            Policies.preferZone(" EU-1", RANDOM),
            List.of(
                server("a").withZone("eu-1"),
                server("b").withZone("Eu-1"),
                server("far").withZone("us"),
                server("nowhere")));
    assertThat(fleet.picks(500)).containsOnly("a", "b");
    assertThatPicks(fleet.down("a").balancer).hasShares(Map.of("b", 70, "far", 15, "nowhere", 15));
    assertThat(fleet.update(servers("x")).picks(1)).containsOnly("x");
  }

  @Test
  void aSubsetChangesByAtMostOneAndReplacesAnUnhealthyMember() {
    var fleet = new Fleet(Policies.subset(4, Policies.roundRobin()), servers(5));
    Set<String> before = Set.copyOf(fleet.picks(8));
    for (int size = 6; size < 40; size++) {
      Set<String> after = Set.copyOf(fleet.update(servers(size)).picks(8));
      assertThat(after)
          .hasSize(4)
          .filteredOn(Predicate.not(before::contains))
          .isSubsetOf("s" + (size - 1));
      before = after;
    }
    String lost = before.iterator().next();
    assertThat(Set.copyOf(fleet.down(lost).picks(8)))
        .hasSize(4)
        .filteredOn(before::contains)
        .hasSize(3);
    assertThat(Set.copyOf(fleet.up(lost).picks(8))).isEqualTo(before);
  }

  @Test
  void aSubsetDoesNotBuildItsChildOverTheWholeFleet() {
    var fleet = new Fleet(Policies.subset(2, Policies.maglev(101)), servers(300));
    assertThat(Set.copyOf(fleet.picks(100))).hasSize(2);
  }

  @Test
  void subsetsAreSpreadOverClientsAndFixedByAClientId() {
    var clients = new AtomicInteger();
    List<String> ids = List.of("s0", "s1", "s2");
    assertThatPicks(
            () ->
                new Fleet(Policies.subset(1, RANDOM), servers(3), clients.incrementAndGet())
                    .picks(1)
                    .get(0))
        .isSpreadEvenlyOver(ids);
    assertThatPicks(
            () ->
                new Fleet(
                        Policies.subset(1, "client" + clients.incrementAndGet(), RANDOM),
                        servers(3))
                    .picks(1)
                    .get(0))
        .isSpreadEvenlyOver(ids);
    assertThat(
            IntStream.range(0, 9)
                .mapToObj(
                    seed -> new Fleet(Policies.subset(1, "me", RANDOM), servers(9), seed).picks(1))
                .distinct())
        .hasSize(1);
  }

  @Test
  void aWeightOneServerStartsSmallAndRisesToItsFullShare() {
    var fleet = warmedUp(Policies.roundRobin());
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 1, "s1", 1, "s2", 1, "s3", 0.1));
    fleet.time.advance(WINDOW.dividedBy(2).plusMillis(1));
    assertThatPicks(fleet.balancer).hasShares(Map.of("s0", 1, "s1", 1, "s2", 1, "s3", 0.5));
    fleet.time.advance(WINDOW.dividedBy(2));
    assertThatPicks(fleet.balancer).isRoundRobin("s0", "s1", "s2", "s3");
    assertThat(fleet.time.pendingTimers()).isZero();
    assertThat(fleet.down("s0").up("s0").shareOf("s0"))
        .as("a recovered server")
        .isBetween(0.02, 0.05);
  }

  @Test
  void slowStartHoldsNothingBackWhenAllAreNewOrNoOtherIsLeft() {
    var fleet = new Fleet(Policies.slowStart(WINDOW, Policies.roundRobin()), servers(2));
    assertThatPicks(fleet.balancer).isRoundRobin("s0", "s1");
    fleet.time.advance(WINDOW.dividedBy(5));
    assertThatPicks(fleet.update(servers(3)).balancer).hasShares(Map.of("s0", 2, "s1", 2, "s2", 1));
    Request onlyTheNew = Request.any().excluding(server("s0")).excluding(server("s1"));
    assertThat(Stream.generate(() -> fleet.balancer.pick(onlyTheNew).id()).limit(50))
        .containsOnly("s2");
  }

  @Test
  void slowStartRestrainsAChildThatFavoursTheIdleNewcomer() {
    var fleet = warmedUp(Policies.leastRequest(10));
    IntStream.range(0, 3).forEach(i -> fleet.hold("s" + i, 5));
    assertThat(fleet.shareOf("s3") * 4).as("its part of an even share").isBetween(0.05, 0.15);
  }

  @Test
  void keysOnlyEverMoveTowardAWarmingServer() {
    var fleet = warmedUp(RING);
    List<String> early = fleet.mapping();
    fleet.time.advance(WINDOW.multipliedBy(2));
    assertThat(Fleet.moves(early, fleet.mapping())).containsOnly("s0>s3", "s1>s3", "s2>s3");
    assertThat(fleet.mapping()).isEqualTo(new Fleet(RING, servers(4)).mapping());
  }

  @Test
  void aHotKeyKeepsItsServerUpToTheFloorThenSpillsWithinTheBound() {
    // The second child hides the ring, as a user's own picker would.
    for (Policy child : List.of(RING, Policies.priority(RING))) {
      var fleet = new Fleet(Policies.boundedLoad(child), weighted(1, 1, 1, 2));
      Request hot = Request.of("hot");
      Endpoint home = fleet.balancer.pick(hot);
      List<Lease<Endpoint>> leases =
          Stream.generate(() -> fleet.balancer.acquire(hot)).limit(400).toList();

      assertThat(leases.subList(0, 8)).extracting(Lease::server).containsOnly(home);
      assertThat(leases.get(8).server()).isNotEqualTo(home);
      assertThat(fleet.balancer.stats().row(home.id()).inFlight()).isEqualTo(100 * home.weight());
      assertThat(fleet.balancer.stats().rows())
          .allMatch(row -> row.inFlight() <= 100 * row.server().weight());
      fleet.update(weighted(1, 1, 1, 2).stream().map(server -> server.withZone("z")).toList());
      leases.forEach(Lease::success);
      assertThat(
              Stream.generate(() -> fleet.balancer.acquire(hot).server().id())
                  .limit(9)
                  .filter(home.id()::equals))
          .hasSize(8);
    }
  }

  @Test
  void anAttributeSelectsByMetadataOrFallsBack() {
    var fleet =
        new Fleet(
            Policies.byMetadata(
                "track", RANDOM, Policies.where("track", "stable", Policies.roundRobin())),
            TRACKS);
    Request canary = Request.any().withAttribute("track", "canary");
    assertThatPicks(() -> fleet.balancer.pick(canary).id()).isRoundRobin("c");
    for (Request request :
        List.of(
            Request.any(),
            canary.withAttribute("track", "unknown"),
            canary.excluding(server("c")))) {
      assertThatPicks(() -> fleet.balancer.pick(request).id()).isRoundRobin("a", "b");
    }
    fleet.balancer.setPolicy(Policies.byMetadata("track", RANDOM, Policies.none()));
    assertThat(fleet.down("c").balancer.tryPick(canary)).isNull();
  }

  @Test
  void aSplitFollowsItsWeightsAndKeepsEachKeyOnItsSide() {
    var fleet =
        new Fleet(
            Policies.split("track", Map.of("stable", 90, "canary", 10, "beta", 0), RING), TRACKS);
    assertThatPicks(fleet.balancer).hasShares(Map.of("a", 45, "b", 45, "c", 10));
    List<String> before = fleet.mapping();
    fleet.balancer.setPolicy(Policies.split("track", Map.of("stable", 70, "canary", 30), RING));
    assertThat(Fleet.moves(before, fleet.mapping())).containsOnly("a>c", "b>c");
  }

  @Test
  void aSideThatIsDownPassesOnOnlyItsOwnKeys() {
    var fleet =
        new Fleet(
            Policies.split("track", Map.of("stable", 2, "canary", 5, "beta", 1), RING), TRACKS);
    List<String> before = fleet.mapping();
    assertThat(Fleet.moves(before, fleet.down("c").mapping())).containsOnly("c>a", "c>b", "c>d");
    assertThatPicks(fleet.balancer).isSpreadEvenlyOver(List.of("a", "b", "d"));
    assertThat(fleet.down("a", "b", "d").balancer.tryPick()).isNull();
  }

  @Test
  void childrenKeepTheirPlaceThroughEveryCombinator() {
    Policy rotation = Policies.roundRobin();
    for (Policy policy :
        List.of(
            Policies.subset(9, rotation),
            Policies.boundedLoad(rotation),
            Policies.split("track", Map.of("stable", 1), rotation),
            Policies.byMetadata("track", rotation, Policies.none()),
            Policies.byMetadata("other", Policies.none(), rotation))) {
      var fleet = new Fleet(policy, List.of());
      var rounds = new AtomicInteger();
      List<String> ids = List.of("a", "b", "c", "d", "e");
      assertThatPicks(
              () -> {
                fleet.update(
                    ids.stream()
                        .map(id -> on("stable", id).withZone("z" + rounds.incrementAndGet()))
                        .toList());
                return fleet.balancer.pick(Request.any().withAttribute("track", "stable")).id();
              })
          .isRoundRobin(ids);
    }
  }

  @Test
  void badArgumentsAreRefusedAtOnce() {
    Map<String, Runnable> cases =
        Map.of(
            "choices must be from 2 to 10, but was 1", () -> Policies.leastRequest(1),
            "pointsPerWeight must be from 1 to 4096", () -> Policies.ringHash(0),
            "headroom", () -> Policies.priority(0.9, RANDOM),
            "zone must not be blank", () -> Policies.preferZone(" ", RANDOM),
            "size must be at least 1", () -> Policies.subset(0, RANDOM),
            "window", () -> Policies.slowStart(Duration.ZERO, RANDOM),
            "factor", () -> Policies.boundedLoad(Double.NaN, 0, RANDOM),
            "the weight of \"a\" must be at least 0",
                () -> Policies.split("k", Map.of("a", -1), RANDOM),
            "weights above 0", () -> Policies.split("k", Map.of("a", 0), RANDOM),
            "refresh", () -> Policies.latencyWeighted(Duration.ZERO));
    cases.forEach(
        (words, bad) ->
            assertThatIllegalArgumentException().isThrownBy(bad::run).withMessageContaining(words));
  }

  @Test
  void slowStartRampsUnderTheAdaptivePolicy() {
    var fleet = warmedUp(Policies.adaptive());
    assertThat(fleet.shareOf("s3")).isBetween(0.02, 0.05);
    fleet.time.advance(WINDOW);
    assertThat(fleet.shareOf("s3")).isBetween(0.23, 0.27);
  }

  @Test
  void aSplitKeepsTheRatiosOfHugeWeights() {
    var weights = Map.of("s0", 2_000_000_000, "s1", 2_000_000_000, "s2", 1_000_000_000);
    var sides =
        servers(3).stream().map(server -> server.withMetadata("side", server.id())).toList();
    var fleet = new Fleet(Policies.split("side", weights, Policies.random()), sides);
    assertThatPicks(fleet.balancer).hasShares(weights);
  }

  @Test
  void aBoundOnLoadIsRightAfterAServerLeavesAndReturnsWithCallsOpen() {
    var fleet = new Fleet(Policies.boundedLoad(1, 1, Policies.rendezvous()), servers(2));
    List<Lease<Endpoint>> open = Stream.generate(() -> fleet.call("s1", 0)).limit(40).toList();
    fleet.update(servers(1)).update(servers(2));
    open.forEach(Lease::success);

    IntStream.range(0, 20).forEach(i -> fleet.balancer.acquire(Request.of("hot")));
    assertThat(fleet.balancer.stats().rows())
        .extracting(row -> row.inFlight())
        .containsExactly(10, 10);
  }

  @Test
  void aServerThatChangesBehindTheBalancersBackStaysAsItWasListed() {
    var place = new AtomicReference<>("0");
    Server mutable =
        new Server() {
          @Override
          public String id() {
            return "m";
          }

          @Override
          public String zone() {
            return place.get();
          }

          @Override
          public int priority() {
            return Integer.parseInt(place.get());
          }

          @Override
          public Map<String, String> metadata() {
            return Map.of("v", place.get());
          }
        };
    Pool pool = Pool.of(List.of(mutable, server("other").withPriority(1)));
    place.set("2");
    Policy any = Policies.random();
    for (Policy policy :
        List.of(
            Policies.priority(any),
            Policies.preferZone("0", any),
            Policies.where("v", "0", any),
            Policies.split("v", Map.of("0", 1), any))) {
      Picker picker = pool.pickerFor(policy, null);
      assertThat(Stream.generate(() -> picker.pick(Request.any())).limit(30))
          .containsOnly(pool.all().get(0));
    }
  }

  @Test
  void aDirectBuildOverNoServerSaysWhatToUse() {
    assertThatThrownBy(() -> RANDOM.build(Pool.of(List.of()), null))
        .hasMessageContaining("pickerFor");
  }

  /** Returns three warm servers, and a fourth that has just joined. */
  private static Fleet warmedUp(Policy child) {
    var fleet = new Fleet(Policies.slowStart(WINDOW, child), servers(3));
    fleet.time.advance(WINDOW.multipliedBy(2));
    return fleet.update(servers(4));
  }

  private static Endpoint on(String track, String id) {
    return server(id).withMetadata("track", track);
  }
}
