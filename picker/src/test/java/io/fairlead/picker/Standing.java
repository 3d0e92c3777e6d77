package io.fairlead.picker;

import io.fairlead.testkit.sim.Report;
import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.Simulation;
import java.time.Duration;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/**
 * How the adaptive policy stands against the baselines in one run. Each measure is compared with
 * whichever baseline is best at it.
 */
record Standing(Scenario scenario, Report report) {
  static final String ADAPTIVE = "adaptive";

  static final ToDoubleFunction<Result> MEAN = result -> millis(result.meanLatency());
  static final ToDoubleFunction<Result> P99 = result -> millis(result.latencyAt(99));
  static final ToDoubleFunction<Result> ERRORS = result -> 100 * result.failureRate();

  static Standing of(Scenario scenario, long seed) {
    Simulation simulation = Simulation.of(scenario).seed(seed);
    return new Standing(
        scenario, simulation.policy(ADAPTIVE, Policies.adaptive()).baselines().run());
  }

  double ratio(String policy, ToDoubleFunction<Result> measure) {
    return measure.applyAsDouble(report.result(policy)) / best(measure);
  }

  double meanRatio() {
    return ratio(ADAPTIVE, MEAN);
  }

  double p99Ratio() {
    return ratio(ADAPTIVE, P99);
  }

  /** In percentage points. */
  double extraErrors() {
    return extraErrors(ADAPTIVE);
  }

  private double extraErrors(String policy) {
    return ERRORS.applyAsDouble(report.result(policy)) - best(ERRORS);
  }

  double shortfall() {
    return shortfall(ADAPTIVE);
  }

  /** Returns the worst of the three: 0.1 is a latency 10% over, or a tenth of a point of errors. */
  double shortfall(String policy) {
    return Math.max(Math.max(ratio(policy, MEAN), ratio(policy, P99)) - 1, extraErrors(policy));
  }

  static double geometricMean(List<Standing> all, String policy, ToDoubleFunction<Result> measure) {
    return Math.exp(
        all.stream()
            .collect(Collectors.averagingDouble(run -> Math.log(run.ratio(policy, measure)))));
  }

  private double best(ToDoubleFunction<Result> measure) {
    return report.results().stream()
        .filter(result -> !result.name().equals(ADAPTIVE))
        .mapToDouble(measure)
        .min()
        .orElseThrow();
  }

  private static double millis(Duration duration) {
    return (double) duration.toNanos() / 1e6;
  }
}
