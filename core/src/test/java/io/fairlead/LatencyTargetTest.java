package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class LatencyTargetTest extends PartsFixture {
  private static final long START = 5000;

  private final LatencyTarget target = new LatencyTarget();

  private void answers(int count, long latency) {
    times(count, () -> target.onAnswer(latency));
  }

  private double unloaded() {
    return 2 * target.forTimeout(100_000) - 100_000;
  }

  @ParameterizedTest
  @CsvSource({"10, 505, 200", "50, 525, 300", "200, 600, 600", "5000, 900, 900"})
  void theTargetIsHalfWayToTheTimeoutUntilItTightens(long latency, double loose, double tight) {
    answers(3, latency);
    assertThat(target.forTimeout(1000)).isEqualTo(loose);
    target.onTimeout();
    assertThat(target.isTight()).isTrue();
    assertThat(target.forTimeout(1000)).isEqualTo(tight);
  }

  @ParameterizedTest
  @CsvSource({"50, 500, 0", "300, 500, 0.5", "500, 500, 1", "9000, 500, 2", "90, 100, 0.5"})
  void pressureRunsFromTheUnloadedLatencyToTheTarget(long latency, double mark, double pressure) {
    answers(3, 100);
    assertThat(target.pressureOf(latency, mark)).isEqualTo(pressure);
  }

  @Test
  void theUnloadedLatencyIsTheLeastMeanFromTheThirdAnswerOn() {
    List.of(10L, 20L, 90L, 120L).forEach(target::onAnswer);
    assertThat(unloaded()).isCloseTo(40, within(1e-6));
    answers(4, 0);
    assertThat(unloaded()).isCloseTo(30, within(1e-6));
  }

  @Test
  void theMeanSettlesOnSixteenAnswers() {
    answers(100, 100);
    answers(1, 260);
    assertThat(target.smoothed()).isEqualTo(110);
  }

  @Test
  void itStaysTightWhileCallsAreHeldBack() {
    answers(3, 100);
    target.review(100, 20, /* holdingBack= */ true, START);
    assertThat(target.isTight()).isFalse();
    target.review(99, 20, /* holdingBack= */ false, START);
    target.review(100, 20, /* holdingBack= */ true, START);
    assertThat(target.isTight()).isTrue();
    target.review(100, 20, /* holdingBack= */ false, START);
    assertThat(target.isTight()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "20, 1000, 2010, true",
    "21, 1000, 2010, false",
    "20, 1000, 1990, false",
    "20, 810, 5000, true",
    "20, 790, 5000, false",
    "20, 1240, 5000, true",
    "20, 1260, 5000, false"
  })
  void aPoolIsSlowAndNotQueueingIfHalfTheLimitChangesNothing(
      double limit, long latency, long waited, boolean slow) {
    answers(3, 100);
    answers(500, 1000);
    target.review(500, 40, /* holdingBack= */ true, START);
    answers(500, latency);
    target.review(500, limit, /* holdingBack= */ true, START);
    target.review(500, limit, /* holdingBack= */ true, START + waited);
    target.review(50_000, limit, /* holdingBack= */ false, START + waited);
    assertThat(unloaded()).isCloseTo(slow ? (double) latency : 100, within(1.0));
  }
}
