package io.fairlead.picker;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class SpellingTest {
  @ParameterizedTest
  @CsvSource({"wieght, 1", "wight, 1", "Weig_ht, 0", "wixght, 2", "wxeght, 2", "ewigth, 2"})
  void aSwapOfNeighboursIsOneSlip(String written, int slips) {
    assertThat(Spelling.slips(written, "weight")).isEqualTo(slips);
  }

  @Test
  void theNearestOfSeveralNamesIsSuggested() {
    assertThat(Spelling.nearest("max_waiter", List.of("min_waiters", "max_waiters")))
        .contains("max_waiters");
    assertThat(Spelling.related("zone", List.of("prefer_zone", "zone_name"))).contains("zone_name");
  }

  @Test
  void veryLongTextIsNearNothing() {
    assertThat(Spelling.nearest("a".repeat(100), List.of("a".repeat(99)))).isPresent();
    assertThat(Spelling.nearest("a".repeat(101), List.of("a".repeat(100)))).isEmpty();
  }
}
