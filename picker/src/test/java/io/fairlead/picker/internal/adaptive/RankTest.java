package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

final class RankTest {
  @Test
  void ordersByStandingThenCostThenVisit() {
    assertThat(
            List.of(
                Rank.of(Rank.GOOD, -2, 34, 99_999),
                Rank.of(Rank.GOOD, -0.5f, 0, 0),
                Rank.of(Rank.GOOD, 0, 1, 99_999),
                Rank.of(Rank.GOOD, 0, 2, 0),
                Rank.GOOD_ENOUGH,
                Rank.of(Rank.GOOD, 0.01f, 0, 0),
                Rank.of(Rank.GOOD, Float.POSITIVE_INFINITY, 0, 0),
                Rank.of(Rank.FLAKY, -1, 0, 0),
                Rank.of(Rank.OVERLOADED, -1, 0, 0),
                Rank.of(Rank.DOWN, -1, 0, 0),
                Rank.of(Rank.DOWN, Float.MAX_VALUE, 0, 0)))
        .isSorted()
        .doesNotHaveDuplicates();
  }

  @Test
  void keepsTheVisitAndTheIndex() {
    long rank = Rank.of(Rank.DOWN, -1.5f, 34, 99_999);
    assertThat(List.of(Rank.visitOf(rank), Rank.indexOf(rank))).containsExactly(34, 99_999);
  }
}
