package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class FailureRecordTest extends PartsFixture {
  private final FailureRecord record = new FailureRecord(profile);
  private long now = 1000 * MILLIS;

  private void fail() {
    now += MILLIS;
    record.onFailure(now, now, /* silent= */ false);
  }

  private boolean succeed() {
    now += MILLIS;
    return record.onSuccess(now);
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "0.01, 4", "0.1, 9"})
  void itTakesMoreFailuresToBenchWhereAllServersFail(float usualRate, int needed) {
    times(2000, () -> profile.onAnswers(1, usualRate));
    times(needed - 1, this::fail);
    assertThat(record.benched).isFalse();
    fail();
    assertThat(record.benched).isTrue();
  }

  @Test
  void aFailureThatBenchesNobodyBringsTrialsSooner() {
    times(2000, () -> profile.onAnswers(1, 0.1f));
    profile.trials.postponeFully();
    fail();
    assertThat(profile.trials.callsLeft()).isEqualTo(2970);
  }

  @Test
  void callsThatWereOpenAtAFailureSayNothingMore() {
    fail();
    record.onFailure(now - 1, now + 1, /* silent= */ false);
    assertThat(record.isDown()).isFalse();
    assertThat(record.onSuccess(now - 1)).isFalse();
    assertThat(record.benched).isTrue();
    assertThat(record.onSuccess(now)).isTrue();
    assertThat(succeed()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"0, false, 3000", "1, false, 200", "1, true, 3000"})
  void onlyAServerThatWorkedAndNowRefusesIsTriedSoon(int successes, boolean silent, int wait) {
    times(successes, this::succeed);
    record.onFailure(now, now, silent);
    assertThat(profile.trials.callsLeft()).isEqualTo(wait);
  }

  @ParameterizedTest
  @CsvSource({"100, 3000", "140, 200"})
  void aRelapseWaitsLongestUntilSuccessesHaveWornTheOddsDown(int successes, int wait) {
    fail();
    times(successes, this::succeed);
    profile.trials.open();
    fail();
    assertThat(profile.trials.callsLeft()).isEqualTo(wait);
  }

  @ParameterizedTest
  @CsvSource({"1, 49, 0.01", "1, 9999, 0.000488", "2, 49, 0"})
  void theLoneRateLeavesOutagesOut(int failures, int earlierSuccesses, float rate) {
    times(earlierSuccesses, this::succeed);
    times(failures, this::fail);
    succeed();
    assertThat(record.loneRate).isCloseTo(rate, within(1e-6f));
  }

  @ParameterizedTest
  @CsvSource({"1, 120", "3, 240", "7, 360"})
  void eachDoublingOfAStreakAddsTwoMinutesToTheWait(int streak, long seconds) {
    times(streak, this::fail);
    assertThat(record.isForgotten(now + (seconds - 1) * 1000 * MILLIS)).isFalse();
    assertThat(record.isForgotten(now + (seconds + 1) * 1000 * MILLIS)).isTrue();
  }
}
