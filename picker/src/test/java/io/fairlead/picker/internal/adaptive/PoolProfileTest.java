package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.fairlead.Outcome;
import io.fairlead.Request;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

final class PoolProfileTest extends AdaptiveParts {
  private final AdaptiveMeter meter = servers.meter(member, pool.meters);

  @Test
  void latencyIsAPlainMeanAtFirstAndThenMovesByAHundredth() {
    assertThat(List.of(pool.hasLatency(), pool.wantsSample(0))).containsExactly(false, true);
    pool.onSample(18, 0);
    pool.onSample(22, 1_000_000);
    assertBits(pool.latency, 20);
    assertThat(pool.pace * nanos(20)).isCloseTo(1f, withinPercentage(1));
    assertThat(List.of(pool.wantsSample(1_004_999), pool.wantsSample(1_005_000)))
        .containsExactly(false, true);
    IntStream.range(0, 200).forEach(i -> pool.onSample(20, 0));
    pool.onSample(30, 0);
    assertBits(pool.latency, 20.1);
  }

  @Test
  void aClimbInLatencyIsCongestionUntilItBecomesTheNorm() {
    IntStream.range(0, 200).forEach(i -> pool.onSample(20, 0));
    IntStream.range(0, 14).forEach(i -> pool.onSample(24, 0));
    assertBits(pool.congestion, 4 * (1 - Math.pow(0.95, 14)) - 0.5);
    IntStream.range(0, 3000).forEach(i -> pool.onSample(24, 0));
    assertThat(pool.congestion).isZero();
  }

  @Test
  void congestionAgesEstimatesFaster() {
    pool.onSuccesses(meter, 2, -1, 0);
    pool.congestion = 2;
    pool.onSuccesses(meter, 3, -1, 0);
    assertThat(pool.calls).isEqualTo(2 + 3 * (1 + 7 * 4));
    assertThat(pool.lastFreed).isSameAs(meter);
  }

  @Test
  void loadAndBackgroundFailuresSettleOnWhatSuccessesMeet() {
    IntStream.range(0, 3).forEach(i -> member.track(Request.any().streaming()));
    IntStream.range(0, 50).forEach(i -> pool.onSuccesses(meter, 1, -1, 0.1f));
    assertBits(pool.load, 2 * (1 - Math.pow(0.98, 50)));
    assertBits(
        (float) log2(pool.backgroundFailures / 1e-4 + 1), log2(1001) * (1 - Math.pow(0.994, 50)));
    IntStream.range(0, 3000).forEach(i -> pool.onSuccesses(meter, 1, -1, 0.1f));
    assertThat(pool.backgroundFailures).isCloseTo(0.1f, withinPercentage(2));
    assertThat(pool.failuresByChance).isEqualTo(FailureRecord.byChance(pool.backgroundFailures));
  }

  @Test
  void noiseFollowsSurprisesUpToThreeSigmas() {
    pool.onSurprise(2);
    assertBits(pool.noise, 0.5 + (4 - 0.5) / 4);
    pool.onSurprise(100);
    assertBits(pool.noise, 3 * 1.375);
  }

  @Test
  void theEchoLearnsHowMuchOfAHintRepeats() {
    pool.onEcho(2, 5);
    assertThat(pool.echo).isCloseTo(0.3f + 0.03f * 4.4f * 2 / 4.5f, withinPercentage(0.1));
    IntStream.range(0, 500).forEach(i -> pool.onEcho(2, 1.5f));
    assertBits(pool.echo, 0.75);
  }

  @Test
  void aPoolStopsBeingLevelWhileAServerLeads() {
    pool.onLead(0.5f);
    assertThat(pool.isLevel()).isTrue();
    pool.onLead(1);
    assertThat(pool.isLevel()).isFalse();
    IntStream.range(0, 50).forEach(i -> pool.onLead(-1));
    assertThat(pool.isLevel()).isTrue();
  }

  @Test
  void anOpenCallCountsLessAsItNearsItsEndAndMoreOnceOverdue() {
    pool.onSample(20, 0);
    long start = 5_000_000_000L;
    meter.onCallStarted(true, start);
    meter.onCallStarted(true, start + 1000);
    assertBits(meter.cost(2, start), 1.5 * log2(3));
    assertBits(meter.cost(2, start + nanos(18)), 1.5 * log2(1 + 2 * (1 - 0.3 * 0.5 / 2)));
    assertBits(meter.cost(2, start + nanos(20)), 1.5 * log2(1 + 2 * (1 - 0.3 / 2)));
    assertBits(meter.cost(2, start + 6 * nanos(20)), 2 + 1.5 * log2(3));
    assertBits(meter.cost(2, start + nanos(40)), 5 + 1.5 * log2(3));
  }

  @Test
  void congestionDiscountsAPenaltyAndTimeClearsSuspicion() {
    member.track(Request.any().streaming());
    member.track(Request.any()).failure();
    double penalty = log2(1 + 600.0 / 16);
    pool.congestion = 2;
    assertBits(meter.cost(0, 0), penalty - 2);
    assertThat(List.of(meter.isSuspect(110_000_000_000L), meter.isSuspect(125_000_000_000L)))
        .containsExactly(true, false);
  }

  @Test
  void closeOrUntimedSuccessesAreReportedSixteenAtATime() {
    IntStream.range(0, 15).forEach(i -> meter.onCallEnded(Outcome.SUCCESS, -1, 0));
    assertThat(pool.calls).isZero();
    meter.onCallEnded(Outcome.SUCCESS, -1, 0);
    assertThat(pool.calls).isEqualTo(16);
    assertThat(pool.hasLatency()).isFalse();
    meter.onCallEnded(Outcome.SUCCESS, 0, 0);
    assertThat(pool.hasLatency()).isTrue();
  }
}
