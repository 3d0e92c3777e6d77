package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

final class FailureRecordTest extends AdaptiveParts {
  private static final double ONE = 1.0 / 16;
  private static final long SECOND = 1_000_000_000;

  private final FailureRecord record = new FailureRecord(pool);

  private static double penaltyFor(double share) {
    return log2(1 + 600 * share);
  }

  @Test
  void oneFailureCostsItsShareAndFadesEvenlyWithTime() {
    assertThat(List.of(record.hasPenalty(), record.failedLast())).containsOnly(false);
    record.onFailure(4 * SECOND, 5 * SECOND);
    assertThat(List.of(record.hasPenalty(), record.failedLast())).containsOnly(true);
    assertBits(record.penalty(5 * SECOND), penaltyFor(ONE));
    assertBits(record.penalty(70 * SECOND), penaltyFor(ONE) / 2);
    assertThat(record.penalty(140 * SECOND)).isZero();
  }

  @Test
  void aStreakCostsItsCubeUpToFiveAndMarksTheServerDownAtThree() {
    for (int failures = 1; failures <= 7; failures++) {
      record.onFailure(failures, failures + 1);
      double repeats = Math.min(failures, 5) - 1;
      assertBits(
          record.penalty(failures),
          penaltyFor(1 - Math.pow(1 - ONE, failures)) + 0.12 * Math.pow(repeats, 3));
      assertThat(record.isDown()).isEqualTo(failures >= 3);
    }
  }

  @Test
  void callsThatWereOpenTogetherMakeNoStreak() {
    IntStream.range(0, 5).forEach(i -> record.onFailure(10, 20));
    assertThat(record.isDown()).isFalse();
  }

  @Test
  void successesWearOffAnOutageFasterThanALoneFailure() {
    var outage = new FailureRecord(pool);
    record.onFailure(0, 0);
    outage.onFailure(0, 0);
    outage.onFailure(0, 0);
    for (int i = 0; i < 10; i++) {
      record.onSuccess();
      outage.onSuccess();
    }
    assertBits(record.penalty(0), penaltyFor(ONE * Math.pow(0.955, 10)));
    assertBits(outage.penalty(0), penaltyFor((1 - Math.pow(1 - ONE, 2)) * Math.pow(0.85, 10)));
    assertThat(record.failedLast()).isFalse();
    IntStream.range(0, 200).forEach(i -> record.onSuccess());
    assertThat(record.hasPenalty()).isFalse();
  }

  @Test
  void theLongRunShareStartsFromAHundredSuccessesAndCountsAnOutageOnce() {
    record.onFailure(0, 0);
    record.onFailure(0, 0);
    assertThat(record.longRunShare()).isCloseTo(1f / 101, withinPercentage(0.01));
    IntStream.range(0, 99).forEach(i -> record.onSuccess());
    record.onFailure(0, 0);
    assertThat(record.longRunShare()).isCloseTo(2f / 201, withinPercentage(0.01));
    IntStream.range(0, 1799).forEach(i -> record.onSuccess());
    assertThat(record.longRunShare())
        .isCloseTo((float) (0.002 * Math.pow(0.999, 1000)), withinPercentage(0.02));
  }

  @Test
  void chanceExcusesARecentShareButNotAStreakOrAChronicOne() {
    assertBits(FailureRecord.byChance(0.16f), 0.16 * 0.0625 / 0.045 + 5.4 * 0.1);
    pool.failuresByChance = 0.04f;
    record.onFailure(0, 0);
    assertBits(record.penalty(0), penaltyFor(ONE - 0.04));

    pool.failuresByChance = 1;
    pool.backgroundFailures = 0.05f;
    assertThat(record.hasPenalty()).isFalse();
    record.onFailure(0, 0);
    assertBits(record.penalty(0), 0.12);

    for (int i = 0; i < 50; i++) {
      record.onSuccess();
      record.onFailure(0, 0);
    }
    double share = 51.0 / 201;
    double unexplained = share - 1.6 * Math.sqrt(share / 201) - 0.05;
    IntStream.range(0, 50).forEach(i -> record.onSuccess());
    assertBits(record.penalty(0), penaltyFor(unexplained * Math.pow(0.988, 50)));
  }
}
