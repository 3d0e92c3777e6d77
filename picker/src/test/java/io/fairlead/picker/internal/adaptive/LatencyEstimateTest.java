package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class LatencyEstimateTest extends PartsFixture {
  private static final long NOW = 1000 * MILLIS;

  /** Later than any echo of a sample. */
  private static final long LATER = 2 * NOW;

  private final LatencyEstimate estimate = new LatencyEstimate(profile);

  /** The server answers, while many more calls on others keep the pool at 10 ms. */
  private void answer(int calls, double millis) {
    poolAnswers(500, 10);
    times(
        calls,
        () -> {
          estimate.add((long) (millis * MILLIS), 0, NOW);
          poolAnswers(500, 10);
        });
  }

  @ParameterizedTest
  @CsvSource({"10.5, 0, false", "9.5, 0, false", "20, 0.93, true", "5, -0.43, false"})
  void slownessLeavesOutSmallDifferences(double millis, float slowness, boolean clearlySlow) {
    times(
        200,
        () -> {
          profile.queueing = 0;
          answer(1, millis);
        });
    assertThat(estimate.slowness()).isCloseTo(slowness, within(0.02f));
    assertThat(estimate.isClearlySlow()).isEqualTo(clearlySlow);
    assertThat(estimate.bitsPastAlike() > 0).isEqualTo(clearlySlow);
  }

  @Test
  void aFirstSampleMovesTheEstimateTwoThirdsOfTheWay() {
    assertThat(estimate.slowness()).isZero();
    answer(1, 80);
    assertThat(1 / estimate.pace).isCloseTo(40f * MILLIS, withinPercentage(2));
    assertThat(estimate.isClearlySlow()).isTrue();
  }

  @Test
  void oneSampleThatNoiseExplainsIsNotClearlySlow() {
    answer(1, 40);
    assertThat(estimate.slowness()).isPositive();
    assertThat(estimate.isClearlySlow()).isFalse();
  }

  @Test
  void itIsSettledAfterTwentySamples() {
    answer(19, 10);
    assertThat(estimate.isSettled()).isFalse();
    answer(1, 10);
    assertThat(estimate.isSettled()).isTrue();
  }

  @Test
  void aSettledEstimateStillFollowsALargeChangeAtOnce() {
    answer(300, 10);
    answer(1, 160);
    assertThat(1 / estimate.pace).isBetween(100f * MILLIS, 160f * MILLIS);
  }

  @Test
  void mostOfADistanceIsNotCountedInAPoolThatQueues() {
    times(
        1000,
        () -> {
          profile.queueing = 1;
          answer(1, 110);
        });
    // Nine tenths of the 98 ms that are believed to be distance.
    assertThat(estimate.countedShare).isCloseTo(22f / 110, withinPercentage(5));
    assertThat(1 / estimate.pace).isCloseTo(110f * MILLIS, withinPercentage(2));
  }

  @Test
  void aLowerBoundOnlyRaisesAnEstimateAndNeedsAPoolToCompareWith() {
    estimate.addLowerBound(80 * MILLIS, NOW);
    poolAnswers(500, 10);
    estimate.addLowerBound(10 * MILLIS, NOW);
    assertThat(estimate.pace).isEqualTo(Float.MAX_VALUE);

    estimate.addLowerBound(80 * MILLIS, NOW);
    estimate.addLowerBound(30 * MILLIS, NOW);
    assertThat(1 / estimate.pace).isCloseTo(40f * MILLIS, withinPercentage(2));
  }

  @ParameterizedTest
  @CsvSource({"0, 0.1", "10, 0.05", "20, 0", "40, 0"})
  void aSurpriseEchoesForTwoLatencies(long millis, float echo) {
    poolAnswers(500, 10);
    estimate.addLowerBound(80 * MILLIS, NOW);
    assertThat(estimate.cost(NOW + millis * MILLIS) - estimate.slowness())
        .isCloseTo(echo, within(0.003f));
  }

  private int callsUntilExpiry() {
    int calls = 0;
    for (; estimate.cost(LATER) > 0; calls++) {
      profile.onAnswers(1, 0);
    }
    return calls;
  }

  @Test
  void eachConfirmationTriplesTheLifeOfAnEstimateUpToItsLimit() {
    poolAnswers(500, 10);
    int[] lives =
        IntStream.range(0, 6)
            .map(
                i -> {
                  estimate.addLowerBound((1000 + 100 * i) * MILLIS, NOW);
                  return callsUntilExpiry();
                })
            .toArray();
    assertThat(lives).containsExactly(41, 123, 369, 1107, 1201, 1201);
  }

  @Test
  void anEstimateThatNoiseExplainsIsShortLived() {
    poolAnswers(500, 10);
    estimate.addLowerBound(20 * MILLIS, NOW);
    assertThat(callsUntilExpiry()).isEqualTo(6);
  }

  @Test
  void timeAloneEndsAnEstimate() {
    poolAnswers(500, 10);
    estimate.addLowerBound(80 * MILLIS, NOW);
    assertThat(estimate.cost(NOW + PoolProfile.FORGET_NANOS - 1)).isPositive();
    assertThat(estimate.cost(NOW + PoolProfile.FORGET_NANOS)).isZero();
  }
}
