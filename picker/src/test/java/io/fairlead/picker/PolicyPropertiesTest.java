package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

final class PolicyPropertiesTest {
  @Provide
  Arbitrary<List<Endpoint>> pools() {
    return Combinators.combine(
            Arbitraries.strings().alpha().ofMinLength(1).ofMaxLength(3),
            Arbitraries.integers().between(1, 6),
            Arbitraries.integers().between(0, 2),
            Arbitraries.of("x", "y"))
        .as(
            (id, weight, tier, side) ->
                server(id)
                    .withWeight(weight)
                    .withPriority(tier)
                    .withZone(side)
                    .withMetadata("side", side))
        .list()
        .uniqueElements(Endpoint::id)
        .ofMinSize(2)
        .ofMaxSize(9);
  }

  @Provide
  Arbitrary<Policy> hashPolicies() {
    return nested(
        Arbitraries.of(Policies.ringHash(8), Policies.maglev(101), Policies.rendezvous()));
  }

  @Provide
  Arbitrary<Policy> policies() {
    return Arbitraries.oneOf(
        hashPolicies(),
        nested(
            Arbitraries.of(
                Policies.roundRobin(),
                Policies.stripedRoundRobin(),
                Policies.weightedRoundRobin(),
                Policies.random(),
                Policies.pickFirst(),
                Policies.leastRequest(),
                Policies.latencyWeighted(),
                Policies.loadWeighted())));
  }

  private static Arbitrary<Policy> nested(Arbitrary<Policy> leaves) {
    Arbitrary<UnaryOperator<Policy>> combinators =
        Arbitraries.of(
            Policies::priority,
            Policies::boundedLoad,
            child -> Policies.preferZone("x", child),
            child -> Policies.subset(3, "client", child),
            child -> Policies.slowStart(Duration.ofSeconds(1), child),
            child -> Policies.byMetadata("side", child, child),
            child -> Policies.split("side", Map.of("x", 1, "y", 3), child));
    return Arbitraries.recursive(
        () -> leaves,
        children ->
            Combinators.combine(children, combinators).as((child, wrap) -> wrap.apply(child)),
        0,
        3);
  }

  @Property(tries = 40, seed = "1")
  void sharesFollowWeights(@ForAll("pools") List<Endpoint> servers) {
    Map<String, Integer> weights =
        servers.stream().collect(Collectors.toMap(Endpoint::id, Endpoint::weight));
    assertThatPicks(new Fleet(Policies.weightedRoundRobin(), servers).balancer)
        .isRoundRobin(
            servers.stream()
                .flatMap(server -> Collections.nCopies(server.weight(), server.id()).stream())
                .toList());
    assertThatPicks(new Fleet(Policies.random(), servers).balancer).hasShares(weights);
    assertThatPicks(new Fleet(Policies.leastRequest(), servers).balancer).hasShares(weights);
    assertThatPicks(new Fleet(Policies.rendezvous(), servers).freshKeys()).hasShares(weights);
  }

  @Property(tries = 300, seed = "2")
  void retriesVisitEveryServerOnce(
      @ForAll("policies") Policy policy,
      @ForAll("pools") List<Endpoint> servers,
      @ForAll long hash,
      @ForAll boolean keyed) {
    Picker picker =
        policy.build(Pool.of(servers, new FakeTime(), Randomness.seeded(hash), delay -> {}), null);
    Request request = keyed ? Request.ofHash(hash) : Request.any();
    var tried = new ArrayList<Server>();
    for (int i = 0; i < servers.size(); i++) {
      tried.add(picker.pick(request).server());
      request = request.excluding(tried.get(i));
    }
    assertThat(tried).containsExactlyInAnyOrderElementsOf(servers);
    assertThat(picker.pick(request)).isNull();
  }

  @Property(tries = 40, seed = "3")
  void theMappingDependsOnlyOnTheSetOfServers(
      @ForAll("hashPolicies") Policy policy,
      @ForAll("pools") List<Endpoint> servers,
      @ForAll("pools") List<Endpoint> earlier,
      @ForAll long seed) {
    var shuffled = new ArrayList<>(servers);
    Collections.shuffle(shuffled, new Random(seed));
    assertThat(
            Fleet.moves(
                new Fleet(policy, servers).mapping(),
                new Fleet(policy, earlier, seed).update(shuffled).mapping()))
        .isEmpty();
  }

  @Property(tries = 20, seed = "4")
  void onlyADepartedServersKeysMove(@ForAll("pools") List<Endpoint> servers) {
    String departed = servers.get(0).id();
    for (Policy policy : List.of(Policies.ringHash(), Policies.rendezvous())) {
      var fleet = new Fleet(policy, servers);
      List<String> before = fleet.mapping();
      assertThat(Fleet.moves(before, fleet.update(servers.subList(1, servers.size())).mapping()))
          .isNotEmpty()
          .allMatch(move -> move.startsWith(departed + ">"));
      assertThat(Fleet.moves(before, fleet.update(servers).mapping())).isEmpty();
    }
  }
}
