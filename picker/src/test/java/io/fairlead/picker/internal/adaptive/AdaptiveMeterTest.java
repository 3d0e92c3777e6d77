package io.fairlead.picker.internal.adaptive;

import static io.fairlead.testkit.TestServers.weighted;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Randomness;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** One server of weight 8, in a pool whose others have weight 2 and answer in 10 ms. */
final class AdaptiveMeterTest extends PartsFixture {
  private final Member member =
      Pool.of(weighted(8), time, Randomness.seeded(1), delay -> {}).all().get(0);
  private final AdaptiveMeter meter = new AdaptiveMeter(profile, member);

  AdaptiveMeterTest() {
    time.advance(ofSeconds(1000));
    profile.onBuild(4, 2, 4);
    meter.onBuild(3);
    poolAnswers(500, 10);
  }

  private long pass(long nanos) {
    time.advance(Duration.ofNanos(nanos));
    return time.nanoTime();
  }

  private void end(Outcome outcome, long millis) {
    meter.onCallEnded(outcome, millis * MILLIS, pass(millis * MILLIS));
  }

  private void answers(int count, long millis) {
    times(
        count,
        () -> {
          end(Outcome.SUCCESS, millis);
          poolAnswers(100, 10);
        });
  }

  private boolean claimsCall() {
    return meter.claimsCall(/* stream= */ false, 0, 0, time.nanoTime());
  }

  @Test
  void aHeavyServerThatIsSlowCountsAsTheLightestUntilItIsQuickAgain() {
    answers(100, 20);
    assertThat(meter.trust).isEqualTo(0.25f);
    assertThat(meter.isProven()).isFalse();
    answers(30, 10);
    assertThat(meter.explain()).startsWith("slow at its full weight, so it counts as 2.");
    answers(500, 10);
    assertThat(meter.trust).isEqualTo(1);
    assertThat(meter.isProven()).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"1, 0.95", "100, 0.25"})
  void overloadLowersTheWeightAndBringsTrialsSooner(int refusals, float trust) {
    profile.trials.postponeFully();
    times(refusals, () -> meter.onCallOverloaded(MILLIS, pass(MILLIS)));
    assertThat(meter.trust).isEqualTo(trust);
    assertThat(profile.trials.callsLeft()).isEqualTo(3000f - 30 * refusals);
  }

  @ParameterizedTest
  @CsvSource({"4999, 15, 0", "4999, 16, 16", "5000, 15, 15", "0, 15, 15"})
  void answersThatCrowdTogetherAreSampled(long gapNanos, int answers, long counted) {
    end(Outcome.SUCCESS, 10);
    long before = profile.calls;
    long now = pass(gapNanos);
    times(answers, () -> meter.onCallEnded(Outcome.SUCCESS, 10 * MILLIS, now));
    assertThat(profile.calls - before).isEqualTo(counted);
  }

  @Test
  void aServerThatReturnsIsFedForFiveHundredCalls() {
    assertThat(claimsCall()).isFalse();
    end(Outcome.FAILURE, 10);
    answers(499, 10);
    assertThat(claimsCall()).isTrue();
    answers(1, 10);
    assertThat(claimsCall()).isFalse();
  }

  @Test
  void aWarmUpEndsAfterTwoMinutes() {
    end(Outcome.FAILURE, 10);
    end(Outcome.SUCCESS, 10);
    pass(PoolProfile.FORGET_NANOS - 1);
    assertThat(claimsCall()).isTrue();
    pass(1);
    assertThat(claimsCall()).isFalse();
  }

  @Test
  void aFlakyServerIsUsedOnlyWhileQueuesCostMoreThanItsFailures() {
    end(Outcome.FAILURE, 1);
    assertThat(meter.baseCost(Rank.FLAKY, time.nanoTime())).isCloseTo(0.65f, within(1e-4f));
    profile.congestion = 0.6f;
    assertThat(meter.standing(/* stream= */ false)).isEqualTo(Rank.FLAKY);
    profile.congestion = 0.7f;
    assertThat(meter.standing(/* stream= */ false)).isEqualTo(Rank.GOOD);
    assertThat(meter.standing(/* stream= */ true)).isEqualTo(Rank.FLAKY);
  }

  @Test
  void callsThatOverlapAFailureNeitherConfirmNorClearIt() {
    end(Outcome.FAILURE, 10);
    meter.onCallEnded(Outcome.FAILURE, 10 * MILLIS, pass(MILLIS));
    meter.onCallEnded(Outcome.SUCCESS, 10 * MILLIS, pass(MILLIS));
    assertThat(meter.standing(/* stream= */ true)).isEqualTo(Rank.FLAKY);
    meter.onSuccessWithoutLatency(MILLIS, pass(MILLIS));
    assertThat(meter.isBenched()).isFalse();
  }

  @Test
  void theRateOfQuickRefusalsFadesWithRealAnswers() {
    meter.onSuccessWithoutLatency(MILLIS, pass(MILLIS));
    answers(1, 10);
    assertThat(meter.quickNoRate).isCloseTo(0.05f * 0.95f, within(1e-6f));
  }

  @Test
  void aStreamIsLeftOutOfTheOpenCallsUntilItEnds() {
    times(2, () -> member.track(Request.any()));
    meter.onCallStarted(/* timed= */ false, 0);
    assertThat(meter.open.count()).isEqualTo(1);
    meter.onCallEnded(Outcome.CANCELLED, -1, 0);
    assertThat(meter.open.count()).isEqualTo(2);
  }

  @Test
  void silenceCostsForEachOpenCallOnceItPassesTwoLatencies() {
    times(2, () -> member.track(Request.any()));
    meter.open.noteProgress(time.nanoTime());
    assertThat(meter.loadCost(2, 1, pass(50 * MILLIS))).isCloseTo(2 + 2 * 5 - 2, within(0.2f));
    poolAnswers(50, 10);
    assertThat(meter.explain()).isEqualTo("no answer for 50 ms, with calls open");
  }

  @ParameterizedTest
  @CsvSource({"2, true", "3, false"})
  void aServerIsOfferedAsFreedIfItsLoadForItsWeightIsAtMostUsual(int open, boolean offered) {
    times(open, () -> member.track(Request.any()));
    profile.load = 1;
    end(Outcome.SUCCESS, 10);
    assertThat(profile.freed.peek(0)).isEqualTo(offered ? 3 : FreedServers.NONE);
  }
}
