package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class PoolProfileTest extends PartsFixture {
  @Test
  void theFirstSamplesAreAveragedEvenlyOnALogScale() {
    assertThat(profile.hasLatency()).isFalse();
    poolAnswers(1, 10);
    poolAnswers(1, 40);
    assertThat(1 / profile.pace).isCloseTo(20f * MILLIS, withinPercentage(2));
    assertThat(profile.quickestNanos).isCloseTo(20f * MILLIS, withinPercentage(2));
    assertThat(profile.congestion).isCloseTo(0, within(0.02f));
  }

  @ParameterizedTest
  @CsvSource({"200, false, 2.73", "5000, false, 0", "2000, true, 2.86"})
  void aRiseIsCongestionUntilItBecomesTheNewCalm(int calls, boolean benched, float congestion) {
    poolAnswers(200, 10);
    if (benched) {
      profile.trials.postponeFully();
    }
    times(calls, () -> profile.onLatency(FastLog2.ofNanos(40 * MILLIS), 0));
    assertThat(profile.congestion).isCloseTo(congestion, within(0.05f));
  }

  @ParameterizedTest
  @CsvSource({"0, 0.01", "0.04, 0.2"})
  void theSuspectRateIsTheRootOfTheUsualOne(float usual, float suspect) {
    times(2000, () -> profile.onAnswers(1, usual));
    assertThat(profile.suspectRate).isCloseTo(suspect, withinPercentage(2));
  }

  /** Loads of 1 and 5 lie one standard deviation either side of their mean. */
  private void alternateLoad(float surprise) {
    poolAnswers(200, 10);
    times(
        2000,
        () -> {
          profile.onSurprise(-surprise, 1);
          profile.onSurprise(surprise, 5);
        });
  }

  @ParameterizedTest
  @CsvSource({"0, 0.2", "0.06, 0.5", "0.5, 1"})
  void anOpenCallCostsAsMuchAsLoadHasRaisedLatency(float surprise, float queueing) {
    alternateLoad(surprise);
    assertThat(profile.load).isCloseTo(3, withinPercentage(2));
    assertThat(profile.queueing).isCloseTo(queueing, withinPercentage(3));
    assertThat(profile.callCost).isCloseTo(queueing, withinPercentage(3));
  }

  @Test
  void noiseIsTheVarianceAndOneWildSampleHardlyMovesIt() {
    alternateLoad(0.5f);
    assertThat(profile.noise).isCloseTo(0.25f, withinPercentage(1));
    profile.onSurprise(20, 3);
    assertThat(profile.noise).isCloseTo(0.27f, withinPercentage(1));
  }
}
