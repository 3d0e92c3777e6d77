package io.fairlead.picker;

import static io.fairlead.picker.Policies.boundedLoad;
import static io.fairlead.picker.Policies.byMetadata;
import static io.fairlead.picker.Policies.latencyWeighted;
import static io.fairlead.picker.Policies.leastRequest;
import static io.fairlead.picker.Policies.loadWeighted;
import static io.fairlead.picker.Policies.maglev;
import static io.fairlead.picker.Policies.pickFirst;
import static io.fairlead.picker.Policies.pickFirstShuffled;
import static io.fairlead.picker.Policies.preferZone;
import static io.fairlead.picker.Policies.priority;
import static io.fairlead.picker.Policies.random;
import static io.fairlead.picker.Policies.rendezvous;
import static io.fairlead.picker.Policies.ringHash;
import static io.fairlead.picker.Policies.roundRobin;
import static io.fairlead.picker.Policies.slowStart;
import static io.fairlead.picker.Policies.split;
import static io.fairlead.picker.Policies.stripedRoundRobin;
import static io.fairlead.picker.Policies.subset;
import static io.fairlead.picker.Policies.weightedRoundRobin;
import static io.fairlead.picker.Policies.where;

import io.fairlead.Endpoint;
import io.fairlead.Member;
import io.fairlead.Policy;
import io.fairlead.testkit.PolicyContract;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Nested;

/** Every policy, every combinator, and combinators nested three deep keep the contract. */
final class ContractTest {
  private static final Duration WINDOW = Duration.ofSeconds(1);
  private static final Map<String, Integer> HALVES = Map.of("even", 1, "odd", 1);

  /** As a user might write one. */
  private static final Policy LAMBDA =
      (pool, previous) ->
          request -> {
            List<Member> allowed =
                pool.available().stream().filter(member -> !request.excludes(member)).toList();
            return allowed.isEmpty() ? null : allowed.get(pool.random().nextInt(allowed.size()));
          };

  private enum Trait {
    UNEVEN,
    WEIGHTED,
    HASHED,
    ORDERED,
    /** Runs over servers in two tiers, three zones and two tracks. */
    MIXED_FLEET
  }

  private abstract static class Case extends PolicyContract {
    private final Policy policy;
    private final Set<Trait> traits;

    Case(Policy policy, Trait... traits) {
      this.policy = policy;
      this.traits = Set.of(traits);
    }

    @Override
    protected Policy policy() {
      return policy;
    }

    @Override
    protected Endpoint server(int index) {
      Endpoint server = super.server(index).withMetadata("track", "even");
      return traits.contains(Trait.MIXED_FLEET)
          ? server
              .withPriority(index / 4)
              .withZone("z" + index % 3)
              .withMetadata("track", index % 2 == 0 ? "even" : "odd")
          : server;
    }

    @Override
    protected boolean spreadsEvenly() {
      return !traits.contains(Trait.UNEVEN) && !traits.contains(Trait.MIXED_FLEET);
    }

    @Override
    protected boolean followsWeights() {
      return traits.contains(Trait.WEIGHTED);
    }

    @Override
    protected boolean hashesKeys() {
      return traits.contains(Trait.HASHED);
    }

    @Override
    protected boolean followsListOrder() {
      return traits.contains(Trait.ORDERED);
    }
  }

  @Nested
  final class RoundRobinCase extends Case {
    RoundRobinCase() {
      super(roundRobin());
    }
  }

  @Nested
  final class StripedCase extends Case {
    StripedCase() {
      super(stripedRoundRobin());
    }
  }

  @Nested
  final class WeightedRoundRobinCase extends Case {
    WeightedRoundRobinCase() {
      super(weightedRoundRobin(), Trait.WEIGHTED);
    }
  }

  @Nested
  final class RandomCase extends Case {
    RandomCase() {
      super(random(), Trait.WEIGHTED);
    }
  }

  @Nested
  final class PickFirstCase extends Case {
    PickFirstCase() {
      super(pickFirst(), Trait.UNEVEN, Trait.ORDERED);
    }
  }

  @Nested
  final class PickFirstShuffledCase extends Case {
    PickFirstShuffledCase() {
      super(pickFirstShuffled(), Trait.UNEVEN);
    }
  }

  @Nested
  final class LeastRequestCase extends Case {
    LeastRequestCase() {
      super(leastRequest(), Trait.WEIGHTED);
    }
  }

  @Nested
  final class LeastOfFiveCase extends Case {
    LeastOfFiveCase() {
      super(leastRequest(5), Trait.WEIGHTED);
    }
  }

  @Nested
  final class LatencyWeightedCase extends Case {
    LatencyWeightedCase() {
      super(latencyWeighted(), Trait.WEIGHTED);
    }
  }

  @Nested
  final class LoadWeightedCase extends Case {
    LoadWeightedCase() {
      super(loadWeighted(), Trait.WEIGHTED);
    }
  }

  @Nested
  final class RingHashCase extends Case {
    RingHashCase() {
      super(ringHash(16), Trait.WEIGHTED, Trait.HASHED);
    }
  }

  @Nested
  final class MaglevCase extends Case {
    MaglevCase() {
      super(maglev(251), Trait.WEIGHTED, Trait.HASHED);
    }
  }

  @Nested
  final class RendezvousCase extends Case {
    RendezvousCase() {
      super(rendezvous(), Trait.WEIGHTED, Trait.HASHED);
    }
  }

  @Nested
  final class PriorityCase extends Case {
    PriorityCase() {
      super(priority(roundRobin()));
    }
  }

  @Nested
  final class PreferZoneCase extends Case {
    PreferZoneCase() {
      super(preferZone("z0", LAMBDA));
    }
  }

  @Nested
  final class SubsetCase extends Case {
    SubsetCase() {
      super(subset(2, LAMBDA), Trait.UNEVEN);
    }
  }

  @Nested
  final class SlowStartCase extends Case {
    SlowStartCase() {
      super(slowStart(WINDOW, roundRobin()));
    }
  }

  @Nested
  final class BoundedLoadCase extends Case {
    BoundedLoadCase() {
      super(boundedLoad(ringHash(16)), Trait.WEIGHTED, Trait.HASHED);
    }
  }

  @Nested
  final class ByMetadataCase extends Case {
    ByMetadataCase() {
      super(byMetadata("track", LAMBDA, random()), Trait.WEIGHTED);
    }
  }

  @Nested
  final class WhereCase extends Case {
    WhereCase() {
      super(where("track", "even", roundRobin()));
    }
  }

  @Nested
  final class SplitCase extends Case {
    SplitCase() {
      super(split("track", HALVES, LAMBDA));
    }
  }

  @Nested
  final class TiersOfZonesOfBoundedRings extends Case {
    TiersOfZonesOfBoundedRings() {
      super(priority(preferZone("Z1", boundedLoad(ringHash(16)))), Trait.MIXED_FLEET, Trait.HASHED);
    }
  }

  @Nested
  final class SplitOfTiersOfSubsets extends Case {
    SplitOfTiersOfSubsets() {
      super(
          split("track", HALVES, priority(subset(2, "client", maglev(251)))),
          Trait.MIXED_FLEET,
          Trait.HASHED);
    }
  }

  @Nested
  final class SlowStartOverZonesOfSubsets extends Case {
    SlowStartOverZonesOfSubsets() {
      super(slowStart(WINDOW, preferZone("z0", subset(2, leastRequest()))), Trait.MIXED_FLEET);
    }
  }

  @Nested
  final class BoundOverSplitOfSlowStarts extends Case {
    BoundOverSplitOfSlowStarts() {
      super(
          boundedLoad(1, 0, split("track", HALVES, slowStart(WINDOW, LAMBDA))), Trait.MIXED_FLEET);
    }
  }

  @Nested
  final class SelectionOfTiersOfSlowStarts extends Case {
    SelectionOfTiersOfSlowStarts() {
      super(
          byMetadata("track", random(), priority(slowStart(WINDOW, latencyWeighted()))),
          Trait.MIXED_FLEET);
    }
  }
}
