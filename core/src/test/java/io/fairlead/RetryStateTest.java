package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class RetryStateTest extends PartsFixture {
  private final RetryState state = new RetryState(Retry.never());

  @ParameterizedTest
  @CsvSource({"500, 0", "501, 160", "1999, 160", "2000, 0"})
  void theTypicalLatencyHoldsOnlyForCallsWithASimilarTimeout(long timeout, long typical) {
    state.onSuccess(160 * MILLIS, deadline(1000));
    assertThat(state.typicalNanos(deadline(timeout))).isEqualTo(typical * MILLIS);
  }

  @ParameterizedTest
  @CsvSource({"1, 150", "160, 160", "700, 170"})
  void aSampleMovesItByASixteenthAtMost(long sample, long typical) {
    state.onSuccess(160 * MILLIS, deadline(1000));
    state.onSuccess(sample * MILLIS, deadline(1000));
    assertThat(state.typicalNanos(deadline(1000))).isEqualTo(typical * MILLIS);
  }

  @Test
  void itAlwaysLeavesAQuarterOfTheTimeout() {
    state.onSuccess(5000 * MILLIS, deadline(1000));
    assertThat(state.typicalNanos(deadline(1000))).isEqualTo(750 * MILLIS);
  }
}
