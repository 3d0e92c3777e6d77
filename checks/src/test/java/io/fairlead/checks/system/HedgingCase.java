package io.fairlead.checks.system;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.Retry;
import io.fairlead.testkit.sim.Fault;
import io.fairlead.testkit.sim.Report;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.ServerModel;
import io.fairlead.testkit.sim.ServiceTime;
import io.fairlead.testkit.sim.Simulation;
import java.time.Duration;
import java.util.List;

/**
 * One hedging scenario: ten servers of four workers and 10 ms a call, whose losers keep running.
 */
record HedgingCase(String name, Scenario scenario, double percentile, double mostRatio) {
  static List<HedgingCase> all(int clients) {
    return List.of(
        new HedgingCase("GC pauses, half load: p99.9", pausing(clients, 0.5), 99.9, 0.5),
        new HedgingCase("heavy tail, half load: p99.9", steady(clients, 0.5, 1.5), 99.9, 0.5),
        new HedgingCase("GC pauses, 95% load: p99", pausing(clients, 0.95 * 0.96), 99, 1.5),
        new HedgingCase("heavy tail, 95% load: p99", steady(clients, 0.95, 1.5), 99, 1.5),
        new HedgingCase("light tail, 95% load: p99", steady(clients, 0.95, 0.5), 99, 1.5));
  }

  /** Returns the percentile with hedging over that without, and the extra attempts in percent. */
  double[] measure(Policy policy, long seed) {
    Report report =
        Simulation.of(scenario)
            .seed(seed)
            .router("plain", Balancer.builder(policy))
            .router(
                "hedged",
                Balancer.builder(policy).retry(Retry.builder().hedgeAtPercentile(95).build()))
            .run();
    var hedged = report.result("hedged");
    return new double[] {
      (double) hedged.latencyAt(percentile).toNanos()
          / (double) report.result("plain").latencyAt(percentile).toNanos(),
      100.0 * (double) hedged.attempts() / (double) hedged.calls() - 100
    };
  }

  private static Scenario steady(int clients, double load, double sigma) {
    return fleet(clients, load)
        .servers(10, ServerModel.of(4, ServiceTime.logNormal(ofMillis(10), sigma)))
        .build();
  }

  /** Each server stands still for 200 ms in every 5 s, which takes 4% of its capacity. */
  private static Scenario pausing(int clients, double load) {
    Scenario.Builder builder = fleet(clients, load);
    for (int i = 0; i < 10; i++) {
      Duration start = ofMillis(1000 + 470L * i);
      Fault pause = Fault.paused().between(start, start.plusMillis(200)).every(ofSeconds(5));
      builder.servers(
          1, ServerModel.of(4, ServiceTime.logNormal(ofMillis(10), 0.5)).withFault(pause));
    }
    return builder.build();
  }

  private static Scenario.Builder fleet(int clients, double load) {
    return Scenario.builder("hedging").clients(clients).load(load).timeout(ofSeconds(5));
  }
}
