package io.fairlead.json;

import static io.fairlead.json.Fields.set;

import io.fairlead.HealthTracker;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.util.Map;
import java.util.function.Function;

/** Reads the built-in health trackers, by gRPC's field names wherever it has them. */
final class TrackerReader {
  static final Map<String, Function<Config, HealthTracker>> BUILT_IN =
      Map.of(
          "outlier_detection", config -> outliers(config, Outliers.builder()),
          "tcp_probe", config -> probes(config, Probe.tcp()),
          "http_probe", config -> probes(config, config.get("path").map(TrackerReader::httpProbe)));

  private TrackerReader() {}

  /** Reads gRPC's policy, in which a trigger is off unless it is named. */
  static HealthTracker grpcOutliers(Config config) {
    return outliers(
        config,
        Outliers.builder().consecutiveFailures(0).successRateDeviations(0).failurePercent(100));
  }

  private static HealthTracker outliers(Config config, Outliers.Builder builder) {
    set(config, "consecutive_failures", Config::asInt, builder::consecutiveFailures);
    set(config, "interval", Config::asDuration, builder::interval);
    set(config, "base_ejection_time", Config::asDuration, builder::baseEjectionTime);
    set(config, "max_ejection_time", Config::asDuration, builder::maxEjectionTime);
    // The second spelling is grpc-java's.
    String cap = Fields.oneOf(config, "max_ejection_percent", "max_ejection_percentage");
    set(config, cap, Config::asInt, builder::maxEjectionPercent);

    Config rate = config.get("success_rate_ejection");
    if (rate.isPresent()) {
      rate.get("stdev_factor")
          .or(1900)
          .map(factor -> builder.successRateDeviations(Math.max(1, thousandths(factor)) / 1000.0));
      set(rate, "minimum_hosts", TrackerReader::minimum, builder::successRateMinServers);
      set(rate, "request_volume", TrackerReader::minimum, builder::successRateMinCalls);
      if (!isEnforced(rate)) {
        builder.successRateDeviations(0);
      }
    }
    Config share = config.get("failure_percentage_ejection");
    if (share.isPresent()) {
      share.get("threshold").or(85).map(threshold -> builder.failurePercent(threshold.asInt()));
      set(share, "request_volume", TrackerReader::minimum, builder::failureMinCalls);
      if (!isEnforced(share)) {
        builder.failurePercent(100);
      }
    }
    return builder.build();
  }

  private static int thousandths(Config factor) {
    return Checks.inRange("it", factor.asInt(), 0, 100_000);
  }

  private static int minimum(Config field) {
    return Math.max(1, Fields.count(field));
  }

  private static boolean isEnforced(Config trigger) {
    return trigger
        .get("enforcement_percentage")
        .or(100)
        .map(percent -> Checks.inRange("it", percent.asInt(), 0, 100) > 0);
  }

  private static Probe httpProbe(Config path) {
    return Probe.http(path.asText());
  }

  private static HealthTracker probes(Config config, Probe probe) {
    Probes.Builder builder = Probes.builder(probe);
    set(config, "interval", Config::asDuration, builder::interval);
    set(config, "jitter", Config::asDouble, builder::jitter);
    set(config, "timeout", Config::asDuration, builder::timeout);
    set(config, "rise", Config::asInt, builder::rise);
    set(config, "fall", Config::asInt, builder::fall);
    return builder.build();
  }
}
