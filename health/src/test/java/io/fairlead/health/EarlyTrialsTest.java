package io.fairlead.health;

import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each sign of a shared fault, on both sides of its threshold. */
class EarlyTrialsTest extends OutliersFixture {
  private static final Duration TICK = ofMillis(500);

  /** Ejects s0. The last server then answers, so that those failures are no sign themselves. */
  private void startWithOneOut(int size) {
    start(Outliers.builder(), size);
    calls("s0", 0, 5);
    calls("s" + (size - 1), 1, 0);
  }

  private boolean isTried() {
    return !out().contains("s0");
  }

  @ParameterizedTest
  @CsvSource({"2, 3, s1, true", "2, 2, s1, false", "2, 3, s3, false"})
  void anAnswerFromOneOfSeveralFailingServersBringsATrialAtOnce(
      int onFirst, int onSecond, String answering, boolean tried) {
    startWithOneOut(4);
    calls("s1", 0, onFirst);
    calls("s2", 0, onSecond);
    calls(answering, 1, 0);
    assertThat(isTried()).isEqualTo(tried);
  }

  @Test
  void oneServersOwnRunIsNoSharedFault() {
    start(Outliers.builder(), 4);
    for (int i = 0; i < 10; i++) {
      List.of("s1", "s2", "s3").forEach(id -> calls(id, 1, 1));
    }
    List.of("s1", "s2", "s3").forEach(id -> calls(id, 1, 0));
    calls("s0", 0, 100);
    calls("s3", 1, 0);
    calls("s1", 0, 5);
    calls("s1", 1, 0);
    assertThat(out()).containsExactly("s0");
  }

  private void blip() {
    calls("s1", 0, 1);
    calls("s2", 0, 4);
    calls("s1", 1, 0);
    calls("s2", 200, 0);
  }

  @Test
  void aSecondRecoveryWaitsForTheNextTick() {
    startWithOneOut(4);
    blip();
    calls("s0", 0, 1);
    blip();
    assertThat(isTried()).isFalse();
    time.advance(TICK);
    assertThat(isTried()).isTrue();

    calls("s0", 0, 1);
    time.advance(TICK);
    assertThat(isTried()).isFalse();
    blip();
    assertThat(isTried()).isTrue();
  }

  @Test
  void aSharedFaultCountsAgainstNobodyInTheNextSweep() {
    start(Outliers.builder().failurePercent(50).failureMinCalls(4), 4);
    calls("s0", 0, 5);
    calls("s1", 0, 4);
    calls("s1", 1, 0);
    time.advance(ofSeconds(10));
    assertThat(out()).isEmpty();
  }

  @Test
  void aCapThatWasSetAllowsNoEarlyTrial() {
    start(Outliers.builder().maxEjectionPercent(50), 4);
    calls("s0", 0, 5);
    blip();
    time.advance(ofSeconds(5));
    assertThat(out()).containsExactly("s0");
  }

  @ParameterizedTest
  @CsvSource({
    "16, 2, 0, true, true",
    "17, 2, 0, true, false",
    "4, 1, 0, true, false",
    "4, 2, 999, true, true",
    "4, 2, 1000, true, false",
    "4, 2, 0, false, false"
  })
  void serversThatHungWithTheEjectedOneAndNowAnswerBringATrial(
      int size, int hung, long earlierMillis, boolean answer, boolean tried) {
    start(Outliers.builder(), size);
    time.advance(ofSeconds(3));
    List<String> peers = IntStream.rangeClosed(1, hung).mapToObj(i -> "s" + i).toList();
    List<Lease<Endpoint>> lost = peers.stream().flatMap(id -> open(id, 1).stream()).toList();
    time.advance(ofMillis(earlierMillis));
    endAfter(1000, "s0", 5, Lease::failure);
    lost.forEach(Lease::failure);
    calls("s" + (size - 1), 1, 0);
    peers.forEach(id -> calls(id, answer ? 1 : 0, 0));

    time.advance(TICK);
    assertThat(isTried()).isEqualTo(tried);
    calls("s0", 0, 1);
    time.advance(TICK);
    assertThat(isTried()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "3, 0, 1, true",
    "2, 0, 1, false",
    "3, 1, 1, true",
    "3, 2, 1, false",
    "3, 0, 56, true",
    "3, 0, 57, false"
  })
  void overloadOnMostOfTheServersLeftBringsATrial(
      int busy, int otherCalm, int moreAnswers, boolean tried) {
    startWithOneOut(8);
    IntStream.rangeClosed(1, busy).forEach(i -> open("s" + i, 1).forEach(Lease::overloaded));
    IntStream.range(0, otherCalm).forEach(i -> calls("s" + (6 - i), 1, 0));
    calls("s7", moreAnswers, 0);
    time.advance(TICK);
    assertThat(isTried()).isEqualTo(tried);
  }

  @ParameterizedTest
  @CsvSource({"1, true", "2, false"})
  void failuresAreSetbacksOnlyOnServersThatAnswerAgain(int silent, boolean tried) {
    startWithOneOut(5);
    calls("s3", 0, 3);
    calls("s3", 1, 0);
    calls("s4", 0, 1);
    calls("s4", 1, 0);
    IntStream.rangeClosed(1, silent).forEach(i -> calls("s" + i, 0, 1));
    time.advance(TICK);
    assertThat(isTried()).isEqualTo(tried);
  }

  @Test
  void failuresOfCallsThatALaterAnswerOvertookAreSetbacks() {
    startWithOneOut(2);
    List<Lease<Endpoint>> late = open("s1", 5);
    time.advance(ofMillis(1));
    calls("s1", 0, 1);
    calls("s1", 1, 0);
    late.forEach(Lease::failure);
    assertThat(out()).containsExactly("s0");
    time.advance(TICK);
    assertThat(out()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"1, false", "2, true"})
  void aServerOnItsWayOutSaysNothingOfTheRest(int busy, boolean tried) {
    startWithOneOut(5);
    open("s3", 3).forEach(Lease::overloaded);
    IntStream.rangeClosed(1, busy).forEach(i -> open("s" + i, 1).forEach(Lease::overloaded));
    calls("s3", 0, 5);
    time.advance(TICK);
    assertThat(isTried()).isEqualTo(tried);
  }

  @ParameterizedTest
  @CsvSource({
    "8, 1, 20, 20, 31, true",
    "8, 1, 20, 20, 30, false",
    "8, 1, 20, 40, 30, false",
    "8, 1, 19, 20, 300, false",
    "8, 1, 20, 3, 201, true",
    "8, 1, 20, 3, 200, false",
    "8, 1, 20, 2, 400, false",
    "9, 1, 20, 20, 31, false",
    "9, 2, 20, 20, 31, true"
  })
  void aPoolThatHasBecomeThreeTimesSlowerBringsATrial(
      int size, int ejected, int calmCalls, int slowCalls, long slowMillis, boolean tried) {
    start(Outliers.builder(), size);
    IntStream.range(0, ejected).forEach(i -> calls("s" + i, 0, 5));
    endAfter(10, "s5", calmCalls, Lease::success);
    time.advance(TICK);
    endAfter(slowMillis, "s5", slowCalls, Lease::success);
    time.advance(TICK.minusMillis(slowMillis));
    assertThat(isTried()).isEqualTo(tried);
  }

  /** Runs {@code ticks} ticks, fails every trial, and returns the ticks that brought one. */
  private List<Integer> ticksWithATrial(int ticks, Runnable traffic) {
    var tried = new ArrayList<Integer>();
    for (int tick = 1; tick <= ticks; tick++) {
      List<String> before = out();
      traffic.run();
      time.advance(TICK);
      for (String id : before.stream().filter(id -> !out().contains(id)).toList()) {
        tried.add(tick);
        calls(id, 0, 1);
      }
    }
    return tried;
  }

  private void overloadTheRest() {
    open("s1", 3).forEach(Lease::overloaded);
    calls("s1", 1, 0);
  }

  @Test
  void trialsInLastingTroubleGrowTwoSecondsApartAndOneMoreFollowsItsEnd() {
    startWithOneOut(2);
    assertThat(ticksWithATrial(12, this::overloadTheRest)).containsExactly(1, 3, 7, 11);
    assertThat(ticksWithATrial(6, () -> calls("s1", 1, 0))).containsExactly(1);
    assertThat(ticksWithATrial(4, this::overloadTheRest)).containsExactly(1, 3);
  }

  @Test
  void aTrialThatPaysOffBringsTheNextSooner() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    calls("s2", 0, 5);
    time.advance(TICK);
    assertThat(ticksWithATrial(3, this::overloadTheRest)).containsExactly(1, 1, 3, 3);
    calls("s1", 1, 0);
    time.advance(ofMillis(1));
    calls("s2", 1, 0);
    open("s2", 1).forEach(Lease::overloaded);
    assertThat(ticksWithATrial(1, this::overloadTheRest)).containsExactly(1);
  }

  @Test
  void failedEarlyTrialsDoNotLengthenTheEjection() {
    startWithOneOut(2);
    assertThat(ticksWithATrial(4, this::overloadTheRest)).hasSize(2);
    assertThat(ticksWithATrial(56, () -> {})).containsExactly(1, 56);
    assertThat(balancer.stats().row("s0").reason()).startsWith("ejected for 60 s");
  }

  @Test
  void aDeadPoolWithNoCallsTriesOneServerEverMoreSeldom() {
    start(Outliers.builder().baseEjectionTime(ofSeconds(60)), 3);
    servers(3).forEach(server -> calls(server.id(), 0, 5));
    // The failures bring a round for all, and their end brings another.
    assertThat(ticksWithATrial(100, () -> {})).containsExactly(1, 1, 1, 2, 2, 2, 4, 8, 16, 32);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void callsThatFailOrAreRefusedInADeadPoolBringTrialsForAll(boolean failsClosed) {
    balancer =
        (failsClosed ? builder(Outliers.builder()).failClosed() : builder(Outliers.builder()))
            .build();
    balancer.update(servers(40));
    servers(40).forEach(server -> calls(server.id(), 0, 5));
    Lease<Endpoint> lease = balancer.tryAcquire(Request.any());
    if (lease != null) {
      lease.failure();
    }
    assertThat(out()).hasSize(40);
    time.advance(TICK);
    assertThat(out()).isEmpty();
  }
}
