package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import java.time.Duration;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

class SimulationTest {
  private static final ServerModel SERVER = ServerModel.of(8, ServiceTime.constant(ofMillis(10)));

  @Test
  void aSeedRepeatsItsReportAndGivesEveryPolicyTheSameCalls() {
    Scenario scenario = fleet(Fault.slow(5)).clients(3).build();
    Report report = Simulation.of(scenario).baselines().seed(7).run();
    assertThat(Simulation.of(scenario).baselines().seed(7).run().toHtml())
        .isEqualTo(report.toHtml());
    assertThat(Simulation.of(scenario).baselines().seed(8).run().results().get(0).calls())
        .isNotEqualTo(report.results().get(0).calls());
    assertThat(report.results().stream().map(Result::calls).distinct()).hasSize(1);
    assertThat(report.results().get(0).calls()).isBetween(1850L, 2150L);
  }

  @Test
  void aFailureCountsAsTheTimeoutHoweverItCame() {
    for (Fault fault : List.of(Fault.failing(1, ofMillis(1)), Fault.blackHole(), Fault.slow(200))) {
      Result result = roundRobin(fleet(fault));
      assertThat(result.failureRate()).isCloseTo(0.5, within(0.001));
      assertThat(result.shareOf("s1")).isEqualTo(result.failureRate());
      assertThat(result.latencyAt(99)).isEqualTo(ofSeconds(1));
      assertThat(result.meanLatency()).isBetween(ofMillis(504), ofMillis(506));
    }
  }

  @Test
  void anUnlistedServerGetsNoCallsUntilItIsBack() {
    Result result = roundRobin(fleet(Fault.unlisted().between(ofSeconds(2), ofSeconds(7))));
    assertThat(result.shareOf("s1")).isCloseTo(0.25, within(0.02));
    assertThat(result.picks(20, 1, 2)).isZero();
    assertThat(result.picks(50, 1, 2)).isPositive();
    assertThat(result.failures()).isZero();
  }

  @Test
  void aCallThatFindsNoServerFails() {
    Result result =
        roundRobin(Scenario.builder("none").servers(1, SERVER.withWeight(0)).load(0.01));
    assertThat(result.failureRate()).isEqualTo(1);
    assertThat(result.shareOf("s0")).isZero();
  }

  @Test
  void requestsAndBalancerSettingsApply() {
    Scenario scenario =
        fleet(Fault.blackHole()).requests(random -> Request.any().preferring("s1")).build();
    Report report =
        Simulation.of(scenario)
            .policy("plain", Baselines.roundRobin())
            .balancer("capped", Balancer.builder(Baselines.roundRobin()).maxInFlight(1))
            .run();
    assertThat(report.result("plain").shareOf("s1")).isEqualTo(1);
    assertThat(report.result("capped").shareOf("s1")).isLessThan(0.01);
  }

  @Test
  void onlyARouterRetries() {
    Balancer.Builder builder =
        Balancer.builder(Baselines.roundRobin()).retry(Retry.builder().budget(1, 100).build());
    Report report =
        Simulation.of(fleet(Fault.failing(1, ofMillis(1))).build())
            .balancer("once", builder)
            .router("retried", builder)
            .run();
    assertThat(report.result("once").failureRate()).isCloseTo(0.5, within(0.001));
    Result retried = report.result("retried");
    assertThat(retried.calls()).isEqualTo(report.result("once").calls());
    assertThat(retried.failures()).isZero();
    assertThat(retried.shareOf("s0")).isEqualTo(1);
    // The error, a back-off of about 10 ms, and the work.
    assertThat(retried.latencyAt(90)).isBetween(ofMillis(19), ofMillis(24));
  }

  @Test
  void aRouterWithNoRetriesDoesAsItsBalancerDoes() {
    for (Fault fault : List.of(Fault.losing(0.2), Fault.failing(0.2, ofMillis(1)))) {
      Balancer.Builder builder = Balancer.builder(Baselines.balanced()).maxInFlight(4);
      Report report =
          Simulation.of(fleet(fault).build()).balancer("a", builder).router("b", builder).run();
      assertThat(report.result("b").failures())
          .isPositive()
          .isEqualTo(report.result("a").failures());
      assertThat(report.result("b").meanLatency()).isEqualTo(report.result("a").meanLatency());
    }
  }

  @Test
  void aSurgeMultipliesTheRateWhileItLasts() {
    Result result = roundRobin(fleet(Fault.slow(1)).surge(3, ofSeconds(5), ofSeconds(7)));
    assertThat(result.calls()).isBetween(2650L, 2950L);
    assertThat(result.picks(35, 0, 2)).isBetween(70, 130);
    assertThat(result.picks(50, 0, 2)).isBetween(15, 55);
  }

  @Test
  void costlyCallsTakeLongerAndCountTowardTheLoad() {
    Result result = roundRobin(fleet(Fault.slow(1)).costlyCalls(0.1, 11).load(0.25));
    assertThat(result.calls()).isBetween(1850L, 2150L);
    assertThat(result.latencyAt(85)).isBetween(ofMillis(10), ofMillis(11));
    assertThat(result.latencyAt(95)).isBetween(ofMillis(110), ofMillis(111));
  }

  @Test
  void streamsStayOpenAndDragOnTheirServer() {
    Scenario.Builder one =
        Scenario.builder("one").servers(1, SERVER).callsPerSecond(20).duration(ofSeconds(10));
    one.streams(3, ofSeconds(1), 0.1).unmarkedStreams(2, ofSeconds(1), 0.1);
    Report report =
        Simulation.of(one.build())
            .policy("plain", Baselines.roundRobin())
            .balancer("full", Balancer.builder(Baselines.roundRobin()).maxInFlight(5))
            .run();
    assertThat(report.result("plain").meanLatency()).isCloseTo(ofMillis(15), Duration.ofNanos(9));
    assertThat(report.result("full").failureRate()).isEqualTo(1);
  }

  @Test
  void neighboursChangeOneParameterAndKeepTheLoad() {
    Scenario origin = fleet(Fault.unlisted().between(ofSeconds(2), ofSeconds(6))).build();
    List<Scenario> neighbours = origin.neighbours();
    assertThat(neighbours)
        .extracting(
            each -> each.name().replace("pair, ", "") + ": " + Math.round(each.callsPerSecond))
        .containsExactly(
            "half the timeout: 200",
            "half the servers: 100",
            "half the work: 400",
            "half the workers: 100",
            "half the fault length: 200",
            "half the load: 100",
            "half the spare capacity: 900",
            "twice the clients: 200",
            "twice the timeout: 200",
            "twice the servers: 400",
            "twice the work: 100",
            "twice the workers: 400",
            "twice the fault length: 200");
    Report shorter = Simulation.of(neighbours.get(4)).policy("rr", Baselines.roundRobin()).run();
    assertThat(shorter.result("rr").shareOf("s1")).isCloseTo(0.4, within(0.02));
    assertThat(Scenarios.all()).allSatisfy(each -> assertThat(each.neighbours()).isNotEmpty());
  }

  @Test
  void aBrokenPolicyFailsTheRun() {
    var error = new ArithmeticException();
    Policy broken =
        (pool, previous) -> {
          throw error;
        };
    Simulation simulation = Simulation.of(fleet(Fault.slow(1)).build()).policy("broken", broken);
    assertThatIllegalStateException().isThrownBy(simulation::run).withCause(error);
  }

  @Test
  void standardScenariosAreFoundByName() {
    assertThat(Scenarios.all())
        .isNotEmpty()
        .allSatisfy(scenario -> assertThat(Scenarios.named(scenario.name())).isSameAs(scenario));
    refuses(() -> Scenarios.named("nope"), "\"black hole\"");
  }

  @Test
  void badInputIsRefusedByName() {
    refuses(() -> ServerModel.of(0, SERVER.serviceTime), "workers must be from 1 to 100000");
    refuses(() -> ServiceTime.sampled(List.of()), "samples must be at least 1");
    refuses(() -> ServiceTime.logNormal(ofMillis(1), Double.NaN), "sigma");
    refuses(() -> Fault.failing(1.5, Duration.ZERO), "share");
    refuses(() -> Fault.paused().between(ofSeconds(2), ofSeconds(2)), "end must be after PT2S");
    refuses(() -> Fault.paused().every(ofSeconds(1)), "call between first");
    refuses(() -> Fault.paused().between(ofSeconds(1), ofSeconds(2)).every(ofSeconds(1)), "period");
    refuses(() -> Fault.cold(2, 0), "calls must be at least 1");
    refuses(() -> SERVER.withCache(0.5, 1, ofSeconds(1)), "missFactor");
    refuses(() -> Scenario.builder("x").surge(2, ofSeconds(1), ofSeconds(1)), "end must be after");
    refuses(() -> Scenario.builder("x").streams(1_000_001, ofSeconds(1), 0), "count");
    refuses(() -> fleet(Fault.slow(1)).streams(9, Duration.ofNanos(1), 0).build(), "calls");
    refuses(() -> Scenario.builder("x").build(), "at least one server");
    refuses(() -> Scenario.builder("x").duration(Duration.ofDays(31)), "at most 30 days");
    refuses(() -> Scenario.builder("x").servers(1000, SERVER).clients(2001).build(), "2,000,000");
    refuses(() -> Scenario.builder("x").servers(1, SERVER).callsPerSecond(1e8).build(), "calls");

    Simulation simulation = Simulation.of(fleet(Fault.slow(1)).build());
    refuses(simulation::run, "at least one policy");
    simulation.policy("balanced", Baselines.balanced());
    refuses(simulation::baselines, "\"balanced\" is already in use");
    Report report = simulation.run();
    refuses(() -> report.result("round robin"), "one of [\"balanced\"]");
    refuses(() -> report.result("balanced").shareOf("s2"), "from s0 to s1");
  }

  private static void refuses(ThrowingCallable action, String message) {
    assertThatThrownBy(action)
        .isInstanceOfAny(IllegalArgumentException.class, IllegalStateException.class)
        .hasMessageContaining(message);
  }

  private static Scenario.Builder fleet(Fault onSecond) {
    return Scenario.builder("pair")
        .servers(1, SERVER)
        .servers(1, SERVER.withFault(onSecond))
        .callsPerSecond(200)
        .duration(ofSeconds(10));
  }

  private static Result roundRobin(Scenario.Builder scenario) {
    return Simulation.of(scenario.build()).policy("rr", Baselines.roundRobin()).run().result("rr");
  }
}
