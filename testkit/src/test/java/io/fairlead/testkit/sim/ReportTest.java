package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ReportTest {
  private static final ServerModel DOWN =
      ServerModel.of(1, ServiceTime.constant(ofMillis(1))).withFault(Fault.blackHole());

  @Test
  void tableAndCsvShowTheSameFigures() {
    Report report = report("down", "rr", 2, 2);
    long calls = report.result("rr").calls();
    assertThat(report.toTable())
        .isEqualTo(
            """
            down (servers: 2; clients: 1; calls a second: 2; duration: 60 s; timeout: 250 ms), seed 1
            policy  calls  failed %%  mean ms   p50 ms   p99 ms  p99.9 ms
            rr      %5d   100.000  250.000  250.000  250.000   250.000
            """
                .formatted(calls));
    assertThat(report.toCsv().lines())
        .containsExactly(
            "scenario,seed,policy,calls,failed_percent,mean_ms,p50_ms,p99_ms,p999_ms",
            "down,1,rr," + calls + ",100.000,250.000,250.000,250.000,250.000");
  }

  @Test
  void namesStayText() {
    Report report = report("=1,\"2\"\n", "<script>'\"&%s", 2, 2);
    assertThat(report.toTable().lines()).hasSize(3);
    assertThat(report.toCsv().lines()).hasSize(2).last().asString().startsWith("\"'=1,\"\"2\"\"");
    assertThat(report.toHtml()).contains("&lt;script&gt;'&quot;&amp;%s").doesNotContain("<script");
  }

  @Test
  void thePageHasItsChartsAndLoadsNothing() {
    String page = report("large", "rr", 100, 2).toHtml();
    assertThat(page.split("<svg", -1)).hasSize(4);
    assertThat(page)
        .contains("s0 to s4", "s95 to s99")
        .doesNotContain("NaN", "src=", "href", "url(");
  }

  @Test
  void aRunWithNoCallsStillReports() {
    Report report = report("silent", "rr", 1, 1e-6);
    assertThat(report.result("rr"))
        .hasToString("rr: mean 0 ms, p99 0 ms, 0.000% of 0 calls failed");
    assertThat(report.toHtml()).doesNotContain("NaN");
  }

  private static Report report(String name, String policy, int servers, double rate) {
    Scenario scenario =
        Scenario.builder(name)
            .servers(servers, DOWN)
            .callsPerSecond(rate)
            .timeout(ofMillis(250))
            .build();
    return Simulation.of(scenario).policy(policy, Baselines.roundRobin()).run();
  }
}
