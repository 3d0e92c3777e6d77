package io.fairlead;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

final class MemberCautionsTest extends PartsFixture {
  private final MemberCautions cautions = member.cautions;

  private int startCallsUntilBusy() {
    int calls = 0;
    for (; calls < 100 && !cautions.isBusyOnTrial(); calls++) {
      assertThat(member.track(Request.any())).isNotNull();
    }
    return calls;
  }

  @Test
  void aTrialAllowsOneCallAndTwiceAsManyEachSecond() {
    times(3, () -> member.track(Request.any()));
    cautions.setOnTrial(true);
    assertThat(startCallsUntilBusy()).isEqualTo(1);
    time.pass(999);
    assertThat(startCallsUntilBusy()).isZero();
    time.pass(2001);
    assertThat(startCallsUntilBusy()).isEqualTo(7);
    cautions.setOnTrial(false);
    assertThat(member.hasCautions()).isFalse();
    assertThat(startCallsUntilBusy()).isEqualTo(100);
  }

  @Test
  void theAllowanceStartsAgainWhenTheTrialsCallIsCancelled() {
    cautions.setOnTrial(true);
    Lease<Server> trial = member.track(Request.any());
    assertThat(cautions.isBusyOnTrial()).isTrue();
    time.pass(5000);
    trial.cancel();
    assertThat(startCallsUntilBusy()).isEqualTo(1);
  }

  @Test
  void theLongestPauseHoldsAndThenClears() {
    cautions.pauseFor(Duration.ZERO);
    assertThat(member.hasCautions()).isFalse();
    cautions.pauseFor(ofSeconds(5));
    cautions.pauseFor(ofSeconds(1));
    time.pass(2000);
    assertThat(cautions.pauseLeftNanos()).isEqualTo(3000 * MILLIS);
    time.pass(3000);
    assertThat(cautions.pauseLeftNanos()).isZero();
    assertThat(member.hasCautions()).isFalse();
  }
}
