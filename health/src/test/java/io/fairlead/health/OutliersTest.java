package io.fairlead.health;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Outcome;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeConnector;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OutliersTest extends OutliersFixture {
  @Test
  void fiveFailuresInARowEjectAtOnce() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 4);
    calls("s0", 1, 4);
    balancer.track(server("s0")).cancel();
    assertThat(out()).isEmpty();
    calls("s0", 0, 1);
    Stats.Row row = balancer.stats().row("s0");
    assertThat(row.tracker()).isEqualTo("outliers");
    assertThat(row.reason()).isEqualTo("ejected for 30 s: 5 failures in a row");
    assertThat(Stream.generate(() -> balancer.pick().id()).limit(6)).containsOnly("s1", "s2");
  }

  @Test
  void timeOutsGrowToTheLongestAndShrinkWithHealthySweeps() {
    start(Outliers.builder(), 3);
    for (int n = 1; n <= 13; n++) {
      calls("s0", 0, 5);
      assertOutFor(Math.min(300, 30 * n));
    }
    answerFor(3);
    calls("s0", 0, 5);
    assertOutFor(30 * (10 - 3 + 1));
    answerFor(100);
    calls("s0", 0, 5);
    assertOutFor(30);
  }

  private void answerFor(int sweeps) {
    for (int i = 0; i < sweeps; i++) {
      calls("s0", 1, 0);
      time.advance(ofSeconds(10));
    }
  }

  @Test
  void silenceEarnsNoForgiveness() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    assertOutFor(30);
    time.advance(ofSeconds(1000));

    calls("s0", 0, 1);

    assertOutFor(60);
  }

  @Test
  void serversThatFailOutrightGoHoweverManyAreOut() {
    start(Outliers.builder(), 4);
    servers(4).forEach(server -> calls(server.id(), 0, 5));
    assertThat(out()).hasSize(4);
  }

  @Test
  void aServerThatAnswersWhileOutIsBackAtOnceUnlessThatCallWasOlder() {
    start(Outliers.builder(), 3);
    Lease<Endpoint> older = balancer.track(server("s0"));
    calls("s0", 0, 5);
    older.success();
    assertThat(out()).containsExactly("s0");

    calls("s0", 1, 0);
    assertThat(out()).isEmpty();
  }

  @Test
  void aServerOnTrialTakesOneCallAtATime() {
    start(Outliers.builder(), 2);
    calls("s0", 0, 5);
    assertOutFor(30);

    List<Lease<Endpoint>> open = Stream.generate(balancer::acquire).limit(10).toList();
    assertThat(balancer.stats().row("s0").inFlight()).isEqualTo(1);
    assertThat(balancer.stats().row("s0").why()).contains("on trial");

    open.forEach(Lease::success);
    Stream.generate(balancer::acquire).limit(10).forEach(lease -> {});
    assertThat(balancer.stats().row("s0").inFlight()).isEqualTo(5);
  }

  @Test
  void aFewFailuresAmongManyCallsAreChance() {
    start(Outliers.builder(), 5);
    servers(5).forEach(server -> calls(server.id(), 10_000, 0));
    calls("s0", 0, 3);
    time.advance(ofSeconds(10));
    assertThat(out()).isEmpty();
  }

  @Test
  void aRunIsChanceWhereEveryServerFailsOften() {
    start(Outliers.builder(), 3);
    for (int i = 0; i < 50; i++) {
      servers(3).forEach(server -> calls(server.id(), 1, 1));
    }
    calls("s0", 1, 8);
    assertThat(out()).isEmpty();

    calls("s0", 0, 30);
    assertThat(out()).containsExactly("s0");
  }

  @Test
  void underTheDefaultCapAWorseServerTakesTheMilderOnesPlace() {
    start(sweepsOnly(), 10);
    servers(10).forEach(server -> calls(server.id(), 900, server.id().equals("s0") ? 100 : 0));
    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s0");

    servers(10)
        .subList(1, 10)
        .forEach(server -> calls(server.id(), 900, server.id().equals("s1") ? 600 : 0));
    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s1");
  }

  @Test
  void overloadEjectsOnlyAServerThatAnswersNothing() {
    start(Outliers.builder(), 3);
    for (int i = 0; i < 100; i++) {
      balancer.track(server("s0")).overloaded();
      balancer.track(server("s1")).overloaded();
    }
    calls("s1", 1, 0);
    calls("s2", 500, 0);
    assertThat(out()).isEmpty();

    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s0");
  }

  @Test
  void otherSettingsKeepTheEjections() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    balancer.reconfigure(builder(Outliers.builder().interval(ofSeconds(3))));
    assertOutFor(30);
  }

  @Test
  void theLongestTimeOutCutsAStepButNeverTheBase() {
    start(Outliers.builder().maxEjectionTime(ofSeconds(40)), 2);
    calls("s0", 0, 5);
    assertOutFor(30);
    calls("s0", 0, 5);
    assertOutFor(40);
    start(Outliers.builder().baseEjectionTime(ofSeconds(400)).consecutiveFailures(1), 2);
    calls("s0", 0, 1);
    assertThat(balancer.stats().row("s0").reason()).endsWith(": a failure");
    assertOutFor(400);
  }

  @Test
  void failuresWhileOutAreForgotten() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 100);
    assertOutFor(30);
    calls("s0", 1, 4);
    time.advance(ofSeconds(10));
    assertThat(out()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"15,85,false", "14,86,true", "0,49,false", "0,50,true", "7,43,true"})
  void aSweepEjectsAHighShareOfFailures(int successes, int failures, boolean ejected) {
    start(sweepsOnly(), 2);
    calls("s0", successes, failures);
    time.advance(ofSeconds(10).minusNanos(1));
    assertThat(out()).isEmpty();
    time.advance(Duration.ofNanos(1));
    assertThat(balancer.stats().row("s0").reason())
        .isEqualTo(
            ejected
                ? "ejected for 30 s: %d of %d calls failed"
                    .formatted(failures, successes + failures)
                : "");
  }

  @Test
  void eachSweepJudgesOnlyItsOwnInterval() {
    start(sweepsOnly(), 2);
    for (int i = 0; i < 3; i++) {
      calls("s0", 0, 49);
      time.advance(ofSeconds(10));
    }
    calls("s0", 1000, 0);
    time.advance(ofSeconds(10));
    assertThat(out()).isEmpty();
    calls("s0", 0, 50);
    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s0");
  }

  /** Among five servers, one that differs from the rest is exactly two deviations from the mean. */
  @ParameterizedTest
  @CsvSource({
    "5,100,100,1.9,true",
    "5,100,100,1.99,true",
    "5,100,100,2.01,false",
    "5,100,100,0,false",
    "4,100,100,1,false",
    "5,99,100,1,false",
    "9,100,99,1,false"
  })
  void aSweepEjectsALowSuccessRate(
      int count, int peerCalls, int ownCalls, double deviations, boolean ejected) {
    start(sweepsOnly().successRateDeviations(deviations), count);
    calls("s0", ownCalls - 30, 30);
    for (int i = 1; i < count; i++) {
      calls("s" + i, peerCalls - 5, 5);
    }
    time.advance(ofSeconds(10));
    assertThat(out()).hasSize(ejected ? 1 : 0);
    assertThat(balancer.stats().row("s0").reason().endsWith("on its peers")).isEqualTo(ejected);
  }

  @Test
  void equalRatesAreNeverOutliers() {
    start(sweepsOnly().successRateDeviations(0.01), 7);
    for (int failures = 0; failures < 80; failures++) {
      for (int i = 0; i < 7; i++) {
        calls("s" + i, 101 - failures, failures);
      }
      time.advance(ofSeconds(10));
      assertThat(out()).isEmpty();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "3,67,2", "3,66,1", "3,10,1", "3,0,1", "19,10,1", "20,10,2", "1,10,0", "3,99,2", "3,100,3"
  })
  void theCapIsCountedAfterTheEjection(int count, int percent, int expected) {
    start(Outliers.builder().maxEjectionPercent(percent), count);
    servers(count).forEach(server -> calls(server.id(), 0, 5));
    assertThat(out()).hasSize(expected);
  }

  @Test
  void theWorstGoesFirstAndASparedServerGoesWhenThereIsRoom() {
    start(sweepsOnly(), 3);
    calls("s0", 10, 90);
    calls("s1", 1, 99);
    time.advance(ofSeconds(10));
    assertThat(out()).containsExactly("s1");

    start(Outliers.builder().maxEjectionPercent(10), 3);
    calls("s0", 0, 5);
    calls("s1", 0, 7);
    assertOutFor(30);
    calls("s1", 0, 1);
    assertThat(out()).containsExactly("s1");
  }

  @Test
  void theLastServerThatOtherTrackersLeaveIsSpared() {
    var connector = FakeConnector.alwaysReady();
    balancer =
        builder(Outliers.builder().maxEjectionPercent(50))
            .health(Connections.of(connector))
            .build();
    balancer.update(servers(2));
    connector.connection("s1").fail("refused");
    calls("s0", 0, 5);
    assertThat(balancer.stateOf("s0")).isEqualTo(READY);
  }

  @Test
  void aRemovedServerFreesItsPlaceAndIsStillOutIfItComesBack() {
    start(Outliers.builder().maxEjectionPercent(10), 4);
    Lease<Endpoint> open = balancer.track(server("s0"));
    calls("s0", 0, 5);
    balancer.update(servers("s1", "s2", "s3"));
    calls("s1", 0, 5);
    assertThat(out()).containsExactly("s1");
    balancer.update(servers("s0", "s2", "s3"));
    calls("s2", 0, 5);
    assertThat(out()).containsExactly("s0");
    open.cancel();
    balancer.close();
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void anEqualRecipeKeepsItsEjections() {
    start(Outliers.builder(), 3);
    calls("s0", 0, 5);
    balancer.reconfigure(builder(Outliers.builder()));
    assertThat(balancer.stateOf("s0")).isEqualTo(TRANSIENT_FAILURE);
    balancer.reconfigure(builder(Outliers.builder().consecutiveFailures(6)));
    assertThat(balancer.stateOf("s0")).isEqualTo(READY);
  }

  @Test
  void theCapHoldsWhenThreadsRace() {
    for (int round = 0; round < 50; round++) {
      start(Outliers.builder().maxEjectionPercent(25), 8);
      var barrier = new CyclicBarrier(4);
      var threads = new ArrayList<CompletableFuture<Void>>();
      for (int t = 0; t < 4; t++) {
        int first = 2 * t;
        threads.add(
            CompletableFuture.runAsync(
                () -> {
                  try {
                    barrier.await();
                  } catch (Exception e) {
                    throw new AssertionError(e);
                  }
                  calls("s" + first, 0, 10);
                  calls("s" + (first + 1), 0, 10);
                },
                task -> new Thread(task).start()));
      }
      threads.forEach(CompletableFuture::join);
      assertThat(out()).hasSize(2);
    }
  }

  @Test
  void worksWithoutABalancerOnRealTime() throws InterruptedException {
    var reports = new java.util.concurrent.LinkedBlockingQueue<ConnectivityState>();
    Outliers outliers = Outliers.builder().baseEjectionTime(Duration.ofMillis(1)).build();
    try (var a = outliers.watch(server("a"), (state, reason) -> reports.add(state));
        var b = outliers.watch(server("b"), (state, reason) -> {})) {
      for (int i = 0; i < 5; i++) {
        a.onCallEnded(Outcome.FAILURE, -1);
      }
      assertThat(reports.poll(30, TimeUnit.SECONDS)).isEqualTo(TRANSIENT_FAILURE);
      assertThat(reports.poll(30, TimeUnit.SECONDS)).isEqualTo(READY);
    }
  }
}
