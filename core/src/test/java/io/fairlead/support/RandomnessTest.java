package io.fairlead.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.random.RandomGenerator;
import org.junit.jupiter.api.Test;

final class RandomnessTest {
  @Test
  void aSeedRepeatsAndNeighbouringSeedsShareNothing() {
    assertThat(draws(Randomness.seeded(1)))
        .isEqualTo(draws(Randomness.seeded(1)))
        .doesNotHaveDuplicates()
        .doesNotContainAnyElementsOf(draws(Randomness.seeded(2)));
    assertThat(draws(Randomness.unseeded())).doesNotHaveDuplicates();
  }

  private static List<Long> draws(RandomGenerator random) {
    return random.longs(100).boxed().toList();
  }
}
