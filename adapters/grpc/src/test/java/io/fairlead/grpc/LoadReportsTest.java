package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.testkit.TestServers;
import io.grpc.Metadata;
import io.grpc.services.MetricRecorder;
import io.grpc.xds.orca.OrcaMetricReportingServerInterceptor;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class LoadReportsTest extends ChannelFixture {
  private final List<List<Double>> loads = new CopyOnWriteArrayList<>();

  @Test
  void loadReportsWeighServers() throws Exception {
    MetricRecorder busy = MetricRecorder.newInstance();
    busy.setCpuUtilizationMetric(0.1);
    busy.setApplicationUtilizationMetric(0.8); // outranks the CPU's
    busy.setQpsMetric(100);
    busy.putUtilizationMetric("disk", 0.5);
    MetricRecorder calm = MetricRecorder.newInstance();
    calm.setCpuUtilizationMetric(0.2);
    calm.setQpsMetric(100);
    try (var first = new TestServer("busy", OrcaMetricReportingServerInterceptor.create(busy));
        var second = new TestServer("calm", OrcaMetricReportingServerInterceptor.create(calm))) {
      open(
          "'childPolicy':{'weighted_round_robin':{'blackoutPeriod':'0s'}}",
          first.group(),
          second.group());
      tally(10);
      settled();
      time.advance(Duration.ofSeconds(2));

      assertThat(tally(100).get("calm")).isBetween(75L, 85L);
    }
  }

  @Test
  void soDoTheErrorsInThem() throws Exception {
    MetricRecorder failing = MetricRecorder.newInstance();
    MetricRecorder sound = MetricRecorder.newInstance();
    for (MetricRecorder recorder : List.of(failing, sound)) {
      recorder.setCpuUtilizationMetric(0.25);
      recorder.setQpsMetric(100);
    }
    failing.setEpsMetric(25);
    try (var first =
            new TestServer("failing", OrcaMetricReportingServerInterceptor.create(failing));
        var second = new TestServer("sound", OrcaMetricReportingServerInterceptor.create(sound))) {
      open(
          "'childPolicy':{'weighted_round_robin':{'blackoutPeriod':'0s','errorUtilizationPenalty':3}}",
          first.group(),
          second.group());
      tally(4);
      settled();
      time.advance(Duration.ofSeconds(2));

      assertThat(tally(50).get("sound")).isBetween(37L, 43L);
    }
  }

  @Test
  void aMalformedReportIsIgnored() {
    open("");
    Meter meter =
        new Meter() {
          @Override
          public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {}

          @Override
          public void onLoad(double utilization, double callsPerSecond) {
            loads.add(List.of(utilization, callsPerSecond));
          }
        };
    Policy metered =
        (pool, previous) -> {
          pool.available().forEach(member -> pool.meter(member, MeterKind.create(unused -> meter)));
          return request -> pool.available().get(0);
        };
    try (Balancer<Endpoint> balancer = Balancer.builder(metered).build()) {
      balancer.update(TestServers.servers(1));
      String half = "09000000000000e03f";
      List<String> reports =
          List.of(
              "0900", // cut short
              half + "12ff01", // a length past the end
              half + "12f5ffffffffffffffff01", // a length that leads back to the start
              half + "0b", // an unknown wire type
              "09000000000000f87f", // not a number
              "09000000000000f0bf", // negative
              "18ac02" + "5d00000000" + "61000000000000f03f" + half); // sound, with unknown fields
      for (String report : reports) {
        var trailers = new Metadata();
        trailers.put(LoadReports.TRAILER, HexFormat.of().parseHex(report));
        try (Lease<Endpoint> lease = balancer.acquire()) {
          LoadReports.forward(trailers, lease);
        }
      }
    }
    assertThat(loads).containsExactly(List.of(0.5, 0.0));
  }
}
