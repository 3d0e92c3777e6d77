package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class RecentPercentileTest extends PartsFixture {
  @ParameterizedTest
  @ValueSource(longs = {9, 1000, 1 << 20, 123_456_789, 1L << 50})
  void itIsNeverUnderTheTrueValueAndAtMostAnEighthOver(long latency) {
    var percentile = new RecentPercentile(75);
    times(24, () -> percentile.record(latency));
    times(7, () -> percentile.record(4 * latency));
    assertThat(percentile.nanos()).isEqualTo(-1);
    percentile.record(4 * latency);
    assertThat(percentile.nanos()).isBetween(latency, latency + latency / 8);
  }

  @Test
  void aHighPercentileNeedsASampleBeyondIt() {
    var percentile = new RecentPercentile(99);
    times(96, () -> percentile.record(MILLIS));
    assertThat(percentile.nanos()).isEqualTo(-1);
    times(32, () -> percentile.record(MILLIS));
    assertThat(percentile.nanos()).isPositive();
  }

  @Test
  void oldSamplesFade() {
    var percentile = new RecentPercentile(50);
    times(10_000, () -> percentile.record(100 * MILLIS));
    times(96, () -> percentile.record(MILLIS));
    assertThat(percentile.nanos()).isGreaterThan(100 * MILLIS);
    times(400, () -> percentile.record(MILLIS));
    assertThat(percentile.nanos()).isLessThan(2 * MILLIS);
  }
}
