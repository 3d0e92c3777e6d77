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
