package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class TrialScheduleTest extends PartsFixture {
  private final TrialSchedule trials = profile.trials;

  @Test
  void theSpacingStartsAtFiftyCallsAServerAndDoublesToItsLimit() {
    profile.onAnswers(10_000, 0);
    trials.onOutage();
    for (int spacing : new int[] {200, 200, 400, 800, 1600, 3000, 3000}) {
      profile.onAnswers(spacing - 1, 0);
      assertThat(trials.isOpen()).isFalse();
      profile.onAnswers(1, 0);
      assertThat(trials.isOpen()).isTrue();
      trials.postpone();
    }
  }

  @Test
  void aSecondOutageNeverPutsATrialOff() {
    trials.postponeFully();
    trials.onOutage();
    profile.onAnswers(50, 0);
    trials.onOutage();
    assertThat(trials.callsLeft()).isEqualTo(150);
  }

  @ParameterizedTest
  @CsvSource({"0, 10", "3, 100", "100, 300"})
  void congestionBringsATrialUpToThirtyTimesSooner(float congestion, int counted) {
    trials.postponeFully();
    trials.onAnswers(10, congestion);
    assertThat(trials.callsLeft()).isEqualTo(3000f - counted);
  }
}
