package io.fairlead;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Unless a test says otherwise, calls have 1 s, and the unloaded pool answers in 10 ms. */
final class AdaptiveLimitTest extends PartsFixture {
  private final AdaptiveLimit limit = new AdaptiveLimit(time);
  private Deadline deadline = deadline(1000);

  private void hold(int calls) {
    times(calls, () -> limit.tryTakePermit(member, /* exempt= */ true));
  }

  private void end(CallEnding ending, long millis, Throwable cause) {
    hold(1);
    limit.release(member, ending, millis < 0 ? -1 : millis * MILLIS, deadline, cause);
  }

  private void end(CallEnding ending, long millis) {
    end(ending, millis, null);
  }

  private void answers(int count, long millis, long gapMillis) {
    times(
        count,
        () -> {
          time.pass(gapMillis);
          end(CallEnding.SUCCESS, millis);
        });
  }

  private void warmUp() {
    answers(20, 10, 1000);
  }

  private boolean blamesQueue(long millis) {
    return limit.blamesQueue(millis * MILLIS, deadline, null);
  }

  @Test
  void permitsRunOutAtTheLimitAndComeBack() {
    hold(19);
    assertThat(limit.hasRoom()).isTrue();
    assertThat(limit.tryTakePermit(member, /* exempt= */ false)).isTrue();
    assertThat(limit.hasRoom()).isFalse();
    assertThat(limit.tryTakePermit(member, /* exempt= */ false)).isFalse();
    limit.returnPermit(member);
    assertThat(limit.hasRoom()).isTrue();
    assertThat(member.ceiling().open).hasValue(19);
  }

  @Test
  void quickAnswersRaiseItByOneUpToFiveTimesTheCallsInFlight() {
    warmUp();
    assertThat(limit.limit()).isEqualTo(20);
    hold(9);
    answers(7, 10, 1);
    assertThat(limit.limit()).isEqualTo(27);
    answers(100, 10, 1);
    assertThat(limit.limit()).isEqualTo(50);
  }

  @ParameterizedTest
  @CsvSource({"257, 25", "505, 20", "752, 15"})
  void anAnswerMovesItByItsDistanceFromTheTarget(long millis, int after) {
    warmUp();
    hold(30);
    answers(10, millis, 1000);
    assertThat(limit.limit()).isEqualTo(after);
  }

  @Test
  void underCongestionItDropsToTheCallsInFlight() {
    limit.setPoolSize(1000);
    warmUp();
    hold(99);
    answers(10, 1000, 1000);
    assertThat(limit.limit()).isEqualTo(990);
    answers(1, 1000, 1000);
    assertThat(limit.limit()).isEqualTo(99);
  }

  @ParameterizedTest
  @CsvSource({"10, 14", "20, 7", "1000, 1"})
  void lateAnswersLeaveRoomForWhatThePoolCanHold(long gapMillis, int floor) {
    answers(500, 10, gapMillis);
    times(
        100,
        () -> {
          end(CallEnding.TIMED_OUT_IN_QUEUE, 1000);
          answers(1, 400, gapMillis);
        });
    assertThat(limit.limit()).isBetween(floor - 1, floor);
  }

  @Test
  void aSmallTightLimitGrowsSlowly() {
    warmUp();
    times(15, () -> end(CallEnding.OVERLOADED, 1));
    hold(5);
    assertThat(limit.isFull()).isTrue();
    time.pass(1000);
    end(CallEnding.TIMED_OUT_IN_QUEUE, 1000);
    assertThat(limit.limit()).isEqualTo(3);
    answers(8, 10, 1);
    assertThat(limit.limit()).isEqualTo(5);
    answers(10, 10, 1);
    assertThat(limit.limit()).isEqualTo(8);
    answers(4, 10, 1000);
    assertThat(limit.limit()).isEqualTo(12);
  }

  @Test
  void successesWithNoLatencyRaiseItOnlyWhileThePoolIsCalm() {
    warmUp();
    hold(30);
    end(CallEnding.SUCCESS, -1);
    end(CallEnding.SUCCESS_WITHOUT_LATENCY, 5000);
    assertThat(limit.limit()).isEqualTo(22);
    answers(3, 1000, 1000);
    int before = limit.limit();
    end(CallEnding.SUCCESS, -1);
    assertThat(limit.limit()).isEqualTo(before);
  }

  @Test
  void aTimeoutInTheQueueCutsItByAFifthAndOne() {
    limit.setPoolSize(100);
    warmUp();
    hold(49);
    time.pass(1000);
    int[] levels =
        IntStream.range(0, 4)
            .map(
                i -> {
                  end(CallEnding.TIMED_OUT_IN_QUEUE, 1000);
                  return limit.limit();
                })
            .toArray();
    assertThat(levels).containsExactly(95, 90, 45, 40);
  }

  @ParameterizedTest
  @CsvSource({"500, false, 20", "501, true, 20", "4000, true, 20", "4001, true, 15"})
  void timeoutsWithNoQueueCutItOnlyAfterALongSilence(long silence, boolean stalled, int after) {
    warmUp();
    time.pass(silence);
    end(CallEnding.FAILURE, 1000);
    assertThat(limit.isStalled()).isEqualTo(stalled);
    assertThat(limit.limit()).isEqualTo(after);
    answers(1, 10, 1);
    assertThat(limit.isStalled()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"257, 505, 20", "258, 505, 15", "258, 504, 20"})
  void aTimeoutCutsItIfTheLastAnswerHadQueued(long answer, long failure, int after) {
    warmUp();
    answers(1, answer, 1000);
    time.pass(1000);
    end(CallEnding.FAILURE, failure);
    assertThat(limit.limit()).isEqualTo(after);
  }

  @Test
  void aQueueIsBlamedOnlyWhileAnswersAreSlowAndRecent() {
    warmUp();
    answers(2, 505, 1000);
    assertThat(blamesQueue(1000)).isFalse();
    assertThat(limit.isCongested()).isFalse();
    answers(1, 505, 1000);
    assertThat(limit.isCongested()).isTrue();
    assertThat(blamesQueue(504)).isFalse();
    time.pass(3999);
    assertThat(blamesQueue(1000)).isTrue();
    time.pass(1);
    assertThat(blamesQueue(1000)).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"10, 20", "505, 15"})
  void aCallThatRanOutOfTimeCutsItOnlyIfAQueueIsToBlame(long answers, int after) {
    warmUp();
    answers(3, answers, 1000);
    time.pass(1000);
    end(CallEnding.OUT_OF_TIME, 600);
    assertThat(limit.limit()).isEqualTo(after);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void withNoDeadlineTheTransportsTimeoutSetsTheTarget(boolean timedOut) {
    deadline = null;
    warmUp();
    end(CallEnding.FAILURE, 1000, timedOut ? new SocketTimeoutException() : new IOException());
    answers(3, 505, 1000);
    assertThat(limit.isCongested()).isEqualTo(timedOut);
  }

  @Test
  void aTargetThatWasSetReplacesTheDerivedOneAndSetsTheWait() {
    assertThat(limit.briefWait(null)).isEqualTo(ofMillis(200));
    limit.fixedTargetNanos = 50 * MILLIS;
    assertThat(limit.briefWait(null)).isEqualTo(ofMillis(20));
    assertThat(limit.briefWait(deadline(500))).isEqualTo(ofMillis(100));
    warmUp();
    answers(3, 50, 1000);
    assertThat(limit.isCongested()).isTrue();
  }

  @Test
  void beingFullIsRememberedForTwoSeconds() {
    assertThat(limit.isFull()).isFalse();
    assertThat(limit.mayHaveRefused()).isFalse();
    hold(20);
    assertThat(limit.isFull()).isTrue();
    assertThat(limit.describe()).isEqualTo("the adaptive limit is 20");
    time.pass(1999);
    assertThat(limit.mayHaveRefused()).isTrue();
    time.pass(1);
    assertThat(limit.mayHaveRefused()).isFalse();
  }

  @Test
  void anOverloadedAnswerLowersItAndIsRemembered() {
    end(CallEnding.OVERLOADED, 1);
    assertThat(limit.describe()).startsWith("servers have said").endsWith("limit is 19");
    time.pass(1999);
    assertThat(limit.isCongested()).isTrue();
    time.pass(1);
    assertThat(limit.isCongested()).isFalse();
    time.pass(7999);
    assertThat(limit.mayHaveRefused()).isTrue();
    time.pass(1);
    assertThat(limit.describe()).isEqualTo("the adaptive limit is 19");
    limit.waiting.incrementAndGet();
    assertThat(limit.isCongested()).isTrue();
  }

  @Test
  void aPoolThatGrowsGetsRoomUnlessItIsInTrouble() {
    limit.setPoolSize(30);
    end(CallEnding.OVERLOADED, 1);
    time.pass(10_000);
    limit.setPoolSize(40);
    time.pass(1);
    limit.setPoolSize(40);
    assertThat(limit.limit()).isEqualTo(29);
    limit.setPoolSize(50);
    assertThat(limit.limit()).isEqualTo(50);
    end(CallEnding.TIMED_OUT_IN_QUEUE, 1000);
    limit.setPoolSize(60);
    assertThat(limit.limit()).isEqualTo(45);
  }

  @ParameterizedTest
  @CsvSource({"20, 0, 0", "19, 1, 1", "17, 2, 3"})
  void itWakesAsManyCallsAsItHasRoomFor(int open, int pinned, int others) {
    var woken = new ArrayList<String>();
    times(9, () -> member.ceiling().waiters.enlist(() -> woken.add("pinned")));
    times(9, () -> limit.waiters.enlist(() -> woken.add("other")));
    hold(open);
    limit.wakeWaiters(member);
    assertThat(String.join("", woken)).isEqualTo("pinned".repeat(pinned) + "other".repeat(others));
  }
}
