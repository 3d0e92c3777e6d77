package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Request;
import io.fairlead.Server;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class OpenCallsTest extends PartsFixture {
  private final Member member = pool.all().get(0);
  private final OpenCalls open = new OpenCalls(profile, member);

  OpenCallsTest() {
    poolAnswers(1, 10);
  }

  private Lease<Server> start() {
    return member.track(Request.any());
  }

  /** A call that took 10 ms is answered. */
  private boolean answerAt(long millis) {
    return open.onAnswer((millis - 10) * MILLIS, millis * MILLIS);
  }

  private boolean end(Lease<Server> call, long startedMillis) {
    call.success();
    return open.onEnd(startedMillis * MILLIS);
  }

  @Test
  void streamsAreLeftOut() {
    times(3, this::start);
    open.onStreams(2);
    assertThat(open.count()).isEqualTo(1);
  }

  @ParameterizedTest
  @CsvSource({"315, 2", "325, 0"})
  void callsThatOutlastAnEpochAreOvertaken(long answerMillis, int counted) {
    times(3, this::start);
    open.onStreams(1);
    answerAt(100);
    answerAt(answerMillis);
    assertThat(open.count()).isEqualTo(counted);
  }

  @Test
  void anOvertakenCallIsToldFromOneThatIsOnlyOld() {
    Lease<Server> lost = start();
    Lease<Server> inTime = start();
    start();
    answerAt(100);
    assertThat(end(inTime, 50)).isFalse();
    assertThat(end(start(), 100)).isFalse();
    Lease<Server> old = start();
    start();
    answerAt(400);
    assertThat(open.count()).isEqualTo(2);

    assertThat(end(old, 101)).isFalse();
    assertThat(end(lost, 100)).isTrue();
    assertThat(open.count()).isEqualTo(1);
  }

  @Test
  void theAnswerToATrialOvertakesAllOlderCallsAtOnce() {
    times(5, this::start);
    open.onStreams(1);
    Lease<Server> trial = start();
    open.onTrial(100 * MILLIS);
    assertThat(open.triedOrProgressAt()).isEqualTo(100 * MILLIS);
    trial.success();
    start();

    assertThat(answerAt(110)).isTrue();
    assertThat(open.count()).isEqualTo(5 - 4);
    assertThat(answerAt(120)).isFalse();
    assertThat(open.triedOrProgressAt()).isEqualTo(120 * MILLIS);
  }

  @Test
  void silenceIsLongAfterTenCallsAServer() {
    answerAt(100);
    profile.onAnswers(40, 0);
    assertThat(open.isLongSilent()).isFalse();
    profile.onAnswers(1, 0);
    assertThat(open.isLongSilent()).isTrue();
  }

  @Test
  void eachTrialOfASilentServerDoublesTheWait() {
    profile.onAnswers(1000, 0);
    answerAt(100);
    for (int wait : new int[] {80, 81, 163}) {
      profile.onAnswers(wait, 0);
      assertThat(open.isTrialDue()).isFalse();
      profile.onAnswers(1, 0);
      assertThat(open.isTrialDue()).isTrue();
      open.onTrial(200 * MILLIS);
    }
  }
}
