package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;

final class FastLog2Test {
  @Test
  void logarithmsAndPowersAreGoodToAHundredthOfABit() {
    for (int hundredths = -6400; hundredths <= 6400; hundredths += 7) {
      double bits = hundredths / 100.0;
      double value = Math.pow(2, bits);
      assertThat((double) FastLog2.log((float) value)).isCloseTo(bits, within(0.01));
      assertThat(Math.log(FastLog2.exp((float) bits)) / Math.log(2)).isCloseTo(bits, within(0.02));
    }
  }

  @Test
  void powersOfTwoAreExactAndNoLatencyIsInfinite() {
    assertThat(FastLog2.log(1)).isZero();
    assertThat(FastLog2.exp(-3)).isEqualTo(0.125f);
    assertThat(FastLog2.ofNanos(0)).isZero();
    assertThat(FastLog2.ofNanos(Long.MAX_VALUE)).isEqualTo(63f);
  }
}
