package io.fairlead;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class HedgingBudgetTest extends PartsFixture {
  private static final int LAST_ROUND = Hedging.ROUNDS - 1;

  private final Hedging hedging = new Hedging(Retry.builder().hedgeAfter(ofMillis(50)).build());
  private final Lease<Server> first = member.track(Request.any());

  private boolean tryStart(int round) {
    return hedging.tryStart(first, round, time.nanos);
  }

  private long losingHedges(int round) {
    return IntStream.range(0, 100).filter(i -> tryStart(round)).count();
  }

  @ParameterizedTest
  @CsvSource({"0, 13", "1, 19", "2, 25"})
  void laterRoundsReachMoreOfTheBudget(int round, int hedges) {
    times(5000, hedging::onCall);
    assertThat(losingHedges(round)).isEqualTo(hedges);
  }

  @Test
  void aHedgeThatWinsCostsAQuarterAndOneWithNoServerNothing() {
    int won = 0;
    for (; won < 100 && tryStart(LAST_ROUND); won++) {
      hedging.onWon();
    }
    assertThat(won).isEqualTo(10);
    times(20, hedging::onCall);
    assertThat(tryStart(LAST_ROUND)).isTrue();
    hedging.refund();
    assertThat(losingHedges(LAST_ROUND)).isEqualTo(1);
  }

  @ParameterizedTest
  @CsvSource({"44, 51, true", "45, 51, false", "500, 50, true"})
  void itStopsWhenHalfOfTheCallsAreLate(int calls, long millis, boolean hedges) {
    times(calls, () -> hedging.onAnswer(millis * MILLIS));
    assertThat(tryStart(0)).isEqualTo(hedges);
  }

  @Test
  void itStopsForASecondAfterAnOverloadedAnswer() {
    hedging.onOverload(time.nanos);
    time.pass(999);
    assertThat(tryStart(0)).isFalse();
    time.pass(1);
    assertThat(tryStart(0)).isTrue();
  }
}
