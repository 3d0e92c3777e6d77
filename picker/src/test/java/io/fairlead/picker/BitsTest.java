package io.fairlead.picker;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;

final class BitsTest {
  @Test
  void logarithmsAndPowersAreGoodToAHundredthOfABit() {
    for (int hundredths = -6400; hundredths <= 6400; hundredths += 7) {
      double bits = hundredths / 100.0;
      double value = Math.pow(2, bits);
      assertThat((double) Bits.log((float) value)).isCloseTo(bits, within(0.01));
      assertThat(Math.log(Bits.exp((float) bits)) / Math.log(2)).isCloseTo(bits, within(0.02));
    }
  }

  @Test
  void powersOfTwoAreExactAndNoLatencyIsInfinite() {
    assertThat(Bits.log(1)).isZero();
    assertThat(Bits.exp(-3)).isEqualTo(0.125f);
    assertThat(Bits.ofNanos(0)).isZero();
    assertThat(Bits.ofNanos(Long.MAX_VALUE)).isEqualTo(63f);
  }
}
