package io.fairlead.picker.group;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Endpoint;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.picker.Policies;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Faults known from plain balancers, which a group must not bring back. */
final class FaultsTest extends GroupFixture {
  private static final Map<String, Integer> EVEN = Map.of("a", 1, "b", 1, "c", 1);

  @Test
  void aFlappingChildLeavesTheOthersEven() {
    start(Aggregators.weighted(EVEN, Policies.roundRobin()));
    EVEN.keySet().forEach(id -> add(id, id));
    ready("a", "b", "c");
    var picks = new ArrayList<String>();
    for (int i = 0; i < 600; i++) {
      if (i % 2 == 0) {
        fail("c");
      } else {
        ready("c");
      }
      picks.addAll(List.of(group.pick().id(), group.pick().id()));
    }
    assertThat(Collections.frequency(picks, "a"))
        .isCloseTo(Collections.frequency(picks, "b"), within(1));
    assertThat(picks).contains("c");
  }

  @Test
  void freshGroupsDoNotHerd() {
    var seeds = new AtomicLong();
    Supplier<String> firstPick =
        () -> {
          try (var fresh = fresh(Policies.roundRobin(), seeds.incrementAndGet(), "a", "b", "c")) {
            return fresh.pick().id();
          }
        };
    assertThatPicks(firstPick).hasShares(EVEN);
  }

  @Test
  void theOrderOfChildrenMovesNoKey() {
    try (var one = fresh(Policies.rendezvous(), 1, "a", "b", "c");
        var other = fresh(Policies.rendezvous(), 2, "c", "a", "b")) {
      List<Request> keys = IntStream.range(0, 200).mapToObj(i -> Request.of("key" + i)).toList();
      List<Endpoint> mapping = keys.stream().map(one::pick).toList();
      assertThat(keys.stream().map(other::pick)).containsExactlyElementsOf(mapping);
      assertThat(Set.copyOf(mapping)).hasSize(3);
    }
  }

  @Test
  void hugeWeightsKeepTheirRatios() {
    start(Aggregators.weighted(Map.of("a", 2_000_000_000, "b", 2_000_000_000, "c", 1_000_000_000)));
    EVEN.keySet().forEach(id -> group.add(id, plain(), servers(id)));
    picks().hasShares(Map.of("a", 2, "b", 2, "c", 1));
  }

  @Test
  void ofTwoEntriesWithOneIdTheFirstWins() {
    start(order("a"));
    group.add("a", plain(), List.of(server("x").withZone("first"), server("x").withZone("second")));
    assertThat(group.stats().rows())
        .extracting(row -> row.server().zone())
        .containsExactly("first");
  }

  @Test
  void aRetryReachesALazyTierOnceItsListComes() {
    start(order("a", "b"));
    group.add("a", plain(), servers("x"));
    group.add("b", plain());
    var retry = group.acquireAsync(Request.any().excluding(server("x")), LONG_WAIT);
    assertThat(retry).isNotDone();
    group.update("b", servers("y"));
    assertThat(retry.getNow(null).server().id()).isEqualTo("y");
  }

  @Test
  void aNestedTierThatIsNeededJustAsItsRetentionEndsRunsAgain() {
    BalancerGroup<Endpoint> standby = BalancerGroup.builder(order("inner")).build();
    standby.add("inner", plain(), servers("y"));
    start(order("a", "b"));
    add("a", "x");
    ready("x");
    group.add("b", standby);
    group.connect("b");

    group.control.queue.execute(
        () -> {
          time.advance(RETENTION);
          fail("x");
        });
    assertThat(group.pick().id()).isEqualTo("y");
  }

  private BalancerGroup<Endpoint> fresh(Policy choice, long seed, String... ids) {
    BalancerGroup<Endpoint> fresh =
        BalancerGroup.builder(Aggregators.weighted(EVEN, choice)).time(time).seed(seed).build();
    Stream.of(ids).forEach(id -> fresh.add(id, plain(), servers(id)));
    fresh.start();
    return fresh;
  }
}
