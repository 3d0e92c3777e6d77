package io.fairlead.health;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which calls and which changes of settings decide whether an ejected server returns. */
class OutlierVerdictsTest extends OutliersFixture {
  private void startOnTrial() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    time.advance(ofSeconds(30));
  }

  @Test
  void aBusyAnswerOnTrialShowsThatTheServerIsAlive() {
    startOnTrial();
    endAfter(1, "s0", 1, Lease::overloaded);
    calls("s0", 0, 4);
    assertThat(out()).isEmpty();
    calls("s0", 0, 1);
    assertOutFor(60);
  }

  @Test
  void aBusyAnswerBringsNoServerBackEarly() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    endAfter(1, "s0", 1, Lease::overloaded);
    assertThat(out()).containsExactly("s0");
  }

  @Test
  void neitherACancelNorAnOlderCallEndsATrial() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    List<Lease<Endpoint>> older = open("s0", 2);
    time.advance(ofSeconds(30));
    older.get(0).failure();
    older.get(1).overloaded();
    endAfter(1, "s0", 1, Lease::cancel);
    assertThat(out()).isEmpty();
    calls("s0", 0, 1);
    assertThat(balancer.stats().row("s0").reason()).endsWith("it failed again on its return");
  }

  @Test
  void withoutStartTimesTheFirstCallsToEndCountAsOlder() {
    start(Outliers.builder(), 3);
    Request stream = Request.any().streaming();
    List<Lease<Endpoint>> streams =
        IntStream.range(0, 7).mapToObj(i -> balancer.track(server("s0"), stream)).toList();
    streams.subList(0, 5).forEach(Lease::failure);
    streams.subList(5, 7).forEach(Lease::success);
    assertThat(out()).containsExactly("s0");
    balancer.track(server("s0"), stream).success();
    assertThat(out()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"0, true", "1, false"})
  void anAnswerToACallThatBeganAfterTheLastFailedOneDisprovesARun(long millis, boolean staysOut) {
    start(Outliers.builder(), 3);
    time.advance(ofSeconds(1));
    List<Lease<Endpoint>> timedOut = open("s0", 5);
    time.advance(ofMillis(millis));
    List<Lease<Endpoint>> answered = open("s0", 1);
    time.advance(ofSeconds(1));
    timedOut.forEach(Lease::failure);
    answered.forEach(Lease::success);
    assertThat(out().contains("s0")).isEqualTo(staysOut);
  }

  @ParameterizedTest
  @CsvSource({"29, 30", "30, 60"})
  void anAnswerBeforeTheTimeIsUpCancelsTheStepInLength(int answerAfter, int nextSeconds) {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    time.advance(ofSeconds(answerAfter));
    calls("s0", 1, 5);
    assertOutFor(nextSeconds);
  }

  @Test
  void aServerThatReturnsEarlyStartsWithNoRunAndNoTimer() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    time.advance(ofSeconds(20));
    calls("s0", 1, 4);
    assertThat(out()).isEmpty();
    calls("s0", 0, 1);
    assertOutFor(30);
  }

  @Test
  void aFailedTrialLeavesTheServerInIfTheCapHasFilled() {
    start(Outliers.builder().maxEjectionPercent(25), 4);
    calls("s0", 0, 5);
    time.advance(ofSeconds(30));
    calls("s1", 0, 5);
    calls("s0", 0, 1);
    assertThat(out()).containsExactly("s1");

    balancer.update(servers(8));
    calls("s0", 0, 1);
    assertThat(out()).containsExactly("s1");
  }

  private void retune(Outliers.Builder outliers) {
    balancer.reconfigure(builder(outliers));
  }

  @ParameterizedTest
  @CsvSource({"4, true", "5, true", "6, false", "0, false"})
  void aLongerRunInTheSettingsLiftsAnEjectionForARun(int run, boolean staysOut) {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    retune(Outliers.builder().consecutiveFailures(run).interval(ofSeconds(7)));
    assertThat(out().contains("s0")).isEqualTo(staysOut);
  }

  @ParameterizedTest
  @CsvSource({"49, true", "50, true", "51, false"})
  void aHigherShareInTheSettingsLiftsAnEjectionForAShare(int percent, boolean staysOut) {
    start(sweepsOnly().failurePercent(50).failureMinCalls(10), 3);
    calls("s0", 1, 9);
    time.advance(ofSeconds(10));
    retune(sweepsOnly().failurePercent(percent).failureMinCalls(20));
    assertThat(out().contains("s0")).isEqualTo(staysOut);
  }

  @ParameterizedTest
  @CsvSource({"1.4, true", "1.5, true", "1.6, false", "0, false"})
  void moreDeviationsInTheSettingsLiftAnEjectionForARate(double deviations, boolean staysOut) {
    start(sweepsOnly().successRateDeviations(1.5).successRateMinCalls(100), 5);
    servers(5).forEach(server -> calls(server.id(), 100, 0));
    calls("s0", 0, 30);
    time.advance(ofSeconds(10));
    retune(sweepsOnly().successRateDeviations(deviations).successRateMinCalls(200));
    assertThat(out().contains("s0")).isEqualTo(staysOut);
  }

  @Test
  void aNewCapTakesBackTheServersThatItHasNoRoomFor() {
    start(Outliers.builder(), 10);
    servers(5).forEach(server -> calls(server.id(), 0, 5));
    retune(Outliers.builder().maxEjectionPercent(20));
    assertThat(out()).hasSize(2);
  }

  @Test
  void aNewIntervalTakesEffectAtOnce() {
    start(sweepsOnly(), 3);
    calls("s0", 0, 100);
    retune(sweepsOnly().interval(ofSeconds(2)));
    time.advance(ofSeconds(2));
    assertThat(out()).containsExactly("s0");
  }

  @ParameterizedTest
  @CsvSource({"60, true", "61, false"})
  void aFlakyServerReturnsWhenTheRestServeNoBetter(int overloadedPercent, boolean staysOut) {
    start(Outliers.builder().consecutiveFailures(100).failurePercent(50).failureMinCalls(10), 4);
    calls("s0", 4, 6);
    time.advance(ofSeconds(10));
    open("s1", overloadedPercent).forEach(Lease::overloaded);
    calls("s2", 50 - overloadedPercent / 2 - overloadedPercent % 2, 0);
    calls("s1", 50 - overloadedPercent / 2, 0);
    time.advance(ofSeconds(10));
    assertThat(out().contains("s0")).isEqualTo(staysOut);
  }

  @Test
  void theServersThatRemainAreStillSweptAfterOthersLeave() {
    start(sweepsOnly().maxEjectionPercent(100), 5);
    balancer.update(servers("s1", "s2", "s3", "s4"));
    balancer.update(servers("s1", "s2", "s3"));
    List.of("s1", "s2", "s3").forEach(id -> calls(id, 0, 100));
    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s1", "s2", "s3");
  }
}
