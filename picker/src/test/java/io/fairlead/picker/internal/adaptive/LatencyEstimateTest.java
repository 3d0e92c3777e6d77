package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * The pool's latency is 20 bits, about a millisecond, and its noise 0.45, so a first sample counts
 * half.
 */
final class LatencyEstimateTest extends AdaptiveParts {
  private static final long START = 7_000_000_000L;
  private static final double TOLERANCE = 0.1 + 0.3 * Math.sqrt(0.225);

  private final LatencyEstimate estimate = new LatencyEstimate(pool);

  LatencyEstimateTest() {
    pool.onSample(20, 0);
    pool.noise = 0.45f;
    pool.echo = 0;
    pool.calls = 1000;
  }

  private void add(double bits, long now) {
    estimate.add(nanos(bits), now, /* teachesPool= */ false);
  }

  @Test
  void aFirstSampleMovesHalfWayAndASecondAThird() {
    assertThat(estimate.excess(false, START)).isZero();
    add(21.5, START);
    assertBits(estimate.excess(false, START), 0.75 - TOLERANCE);
    assertThat(estimate.wasSlow()).isTrue();
    add(21.5, START);
    assertBits(estimate.excess(false, START), 1 - 0.1 - 0.3 * Math.sqrt(0.15));
  }

  @Test
  void aSmallDifferenceIsNoneAndALargeOneCountsExtra() {
    add(20.4, START);
    assertThat(estimate.excess(false, START)).isZero();
    assertThat(estimate.wasSlow()).isFalse();

    var changed = new LatencyEstimate(pool);
    changed.add(nanos(30), START, false);
    double gain = (4 - 0.45) / 4;
    double lasting = 10 * gain - 0.1 - 0.3 * Math.sqrt(gain * 0.45);
    assertBits(changed.excess(false, START), lasting + 0.6 * (lasting - 1));
  }

  @Test
  void aLuckySampleCountsAsTwoSigmas() {
    add(5, START);
    assertBits(estimate.excess(false, START), -Math.sqrt(0.9) + TOLERANCE);
  }

  @Test
  void aLevelFadesWithCallsAndTimeButSlowlyWhileACallIsOpen() {
    add(22, START);
    pool.calls += 10;
    long later = START + 20_000_000_000L; // as much as ten more calls
    assertBits(estimate.excess(false, later), 0.8 - TOLERANCE);
    assertBits(estimate.excess(true, later), 0.98 - TOLERANCE);
    pool.calls += 1000;
    pool.congestion = 1;
    assertBits(estimate.excess(false, later), -1 + TOLERANCE);
  }

  @Test
  void aServerThatIsStillSlowKeepsItsLevelGainsDoubtAndFadesLater() {
    add(21.6, START);
    pool.calls += 20;
    add(21.6, START);
    double gain = 0.375 / (0.375 + 0.45); // the variance, and 0.75 for each bit that faded
    double excess = 0.8 + 0.8 * gain - 0.1 - 0.3 * Math.sqrt(gain * 0.45);
    assertBits(estimate.excess(false, START), excess);
    pool.calls += 50;
    assertBits(estimate.excess(false, START), excess - 50 / (100 / (0.8 + 0.8 * gain) + 20));
  }

  @Test
  void aServerThatLooksNormalAgainStartsFromItsFadedLevel() {
    add(22, START);
    pool.calls += 100;
    add(20, START);
    assertThat(estimate.excess(false, START)).isZero();
  }

  @Test
  void theLastSampleEchoesForThreeCallsTime() {
    pool.echo = 0.5f;
    add(20.4, START);
    assertThat(estimate.wasSlow()).isTrue();
    assertBits(estimate.excess(false, START), 0.1);
    assertBits(estimate.excess(false, START + nanos(20) * 3 / 2), 0.05);
    assertBits(estimate.excess(false, START + nanos(20) * 4), 0);
  }

  @Test
  void onlyACallThatBeganAfterTheLastSampleTeachesTheEcho() {
    add(22, START);
    estimate.add(nanos(23), START + 1, true);
    assertThat(pool.echo).isZero();
    assertBits(pool.noise, 0.45 + (4 - 0.45) / 5);

    estimate.add(nanos(23), START + 1 + nanos(23), true);
    assertThat(pool.echo).isBetween(0.01f, 0.03f);
  }

  @Test
  void aLowerBoundOnlyRaisesTheLevel() {
    estimate.addLowerBound(nanos(19), START);
    assertThat(estimate.wantsSample(START)).isTrue();
    estimate.addLowerBound(nanos(22), START);
    estimate.addLowerBound(nanos(20.5), START);
    assertBits(estimate.excess(false, START), 1 - TOLERANCE);
    assertThat(List.of(estimate.wantsSample(START + 99_999), estimate.wantsSample(START + 100_000)))
        .containsExactly(false, true);
  }
}
