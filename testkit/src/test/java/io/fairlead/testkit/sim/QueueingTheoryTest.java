package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Checks the simulator against formulas that it knows nothing of. Work averages 10 ms. */
class QueueingTheoryTest {
  private static final ServiceTime EXPONENTIAL = ServiceTime.exponential(ofMillis(10));

  @Test
  void oneWorkerMatchesTheMm1Queue() {
    Result result = run(ServerModel.of(1, EXPONENTIAL), 0.7);
    double mean = 10 / (1 - 0.7); // and the time in the system is itself exponential
    assertThat(millis(result.meanLatency())).isCloseTo(mean, withinPercentage(3));
    assertThat(millis(result.latencyAt(50))).isCloseTo(mean * Math.log(2), withinPercentage(3));
    assertThat(millis(result.latencyAt(99))).isCloseTo(mean * Math.log(100), withinPercentage(6));
  }

  @Test
  void fourWorkersMatchErlangC() {
    double blocked = erlangB(4, 0.7 * 4);
    double waits = blocked / (1 - 0.7 * (1 - blocked));
    assertThat(millis(run(ServerModel.of(4, EXPONENTIAL), 0.7).meanLatency()))
        .isCloseTo(10 + waits * 10 / (4 * (1 - 0.7)), withinPercentage(3));
  }

  @Test
  void noQueueMatchesErlangB() {
    assertThat(run(ServerModel.of(4, EXPONENTIAL).withQueueLimit(0), 0.7).failureRate())
        .isCloseTo(erlangB(4, 0.7 * 4), withinPercentage(3));
  }

  @Test
  void aShortQueueMatchesTheMm1kQueue() {
    double full = (1 - 0.7) * Math.pow(0.7, 3) / (1 - Math.pow(0.7, 4));
    assertThat(run(ServerModel.of(1, EXPONENTIAL).withQueueLimit(2), 0.7).failureRate())
        .isCloseTo(full, withinPercentage(3));
  }

  @Test
  void otherDistributionsMatchPollaczekKhinchine() {
    Map<ServiceTime, Double> squaredVariations =
        Map.of(
            ServiceTime.constant(ofMillis(10)), 0.0,
            ServiceTime.logNormal(ofMillis(10), 0.8), Math.expm1(0.8 * 0.8),
            ServiceTime.sampled(List.of(ofMillis(2), ofMillis(18))), 0.64);
    squaredVariations.forEach(
        (work, variation) ->
            assertThat(millis(run(ServerModel.of(1, work), 0.5).meanLatency()))
                .isCloseTo(10 + 10 * (1 + variation) / 2, withinPercentage(3)));
  }

  private static double erlangB(int workers, double offered) {
    double blocked = 1;
    for (int i = 1; i <= workers; i++) {
      blocked = offered * blocked / (i + offered * blocked);
    }
    return blocked;
  }

  private static Result run(ServerModel server, double load) {
    Scenario scenario =
        Scenario.builder("queue")
            .servers(1, server)
            .load(load)
            .duration(ofSeconds(3000 / server.workers))
            .timeout(ofSeconds(60))
            .build();
    return Simulation.of(scenario).policy("only", Baselines.roundRobin()).run().result("only");
  }

  private static double millis(Duration duration) {
    return (double) duration.toNanos() / 1e6;
  }
}
