package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Stats;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What keeps the stores quick and small, which their results alone do not show. */
final class StructureTest {
  @Test
  void aTreeStaysAHeapByRankThroughPutsAndRemovals() {
    var random = new Random(1);
    KeyTree<Integer> tree = null;
    for (int i = 0; i < 500; i++) {
      tree = KeyTree.put(tree, "key" + i, random.nextInt(), i);
    }
    assertHeap(tree);
    for (int i = 0; i < 500; i += 2) {
      tree = KeyTree.remove(tree, "key" + i);
    }
    assertHeap(tree);
    assertThat(KeyTree.get(tree, "key7")).isEqualTo(7);
  }

  @Test
  void aTableGrowsPastThreeQuartersAndShrinksUnderAQuarter() {
    var table = new PinTable();
    IntUnaryOperator widthFor =
        size -> {
          table.fit(size);
          return table.width();
        };
    assertThat(IntStream.of(6, 7, 48, 49, 32, 31, 0).map(widthFor))
        .containsExactly(8, 16, 64, 128, 128, 64, 8);
  }

  @Test
  void aChooserHoldsOneLeaseAtATimeAndHandsOverOnlyTheWinners() {
    Balancer<Endpoint> balancer = new Fleet().balancer;
    Lease<Endpoint> lease =
        NewServerChooser.start(
                balancer,
                Request.any(),
                chooser -> {
                  List<Endpoint> tried =
                      List.of(
                          chooser.pick(Request.any()),
                          chooser.tryPick(Request.any()),
                          chooser.pick(Request.any()));
                  assertThat(tried).extracting(Endpoint::id).containsExactly("a", "b", "c");
                  assertThat(balancer.stats().inFlight()).isEqualTo(1);
                  return CompletableFuture.completedFuture(tried.get(0));
                })
            .join();
    assertThat(lease.server().id()).isEqualTo("a");
    assertThat(balancer.stats())
        .extracting(Stats::inFlight, Stats::cancellations)
        .containsExactly(1, 3L);
  }

  @Test
  void aStickyRouterFindsWhatTheRouterBelowDoes() {
    var sticky = StickyRouter.of(new Fleet().balancer, MemoryStickyIndex.ofDefaults());
    assertThat(sticky.find("a", Request.any()).id())
        .isEqualTo(sticky.find("a").id())
        .isEqualTo("a");
  }

  private static void assertHeap(KeyTree<?> tree) {
    for (KeyTree<?> child : Arrays.asList(tree.left(), tree.right())) {
      if (child != null) {
        assertThat(child.rank()).isLessThanOrEqualTo(tree.rank());
        assertHeap(child);
      }
    }
  }
}
