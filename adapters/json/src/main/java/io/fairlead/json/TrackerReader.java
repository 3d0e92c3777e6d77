package io.fairlead.json;

import io.fairlead.HealthTracker;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** Reads the built-in health trackers, by gRPC's field names wherever it has them. */
final class TrackerReader {
  /** The readers by field name. One gives nothing if its field turns the tracker off. */
  static final Map<String, Function<Config, Optional<HealthTracker>>> BUILT_IN =
      Map.of(
          "outlier_detection", TrackerReader::outliers,
          "tcp_probe", config -> Optional.of(probes(config, Probe.tcp())),
          "http_probe",
              config ->
                  Optional.of(probes(config, config.get("path").map(TrackerReader::httpProbe))));

  private TrackerReader() {}

  /** Reads {@code true}, {@code false} or settings, in which what is left out keeps its default. */
  static Optional<HealthTracker> outliers(Config config) {
    if (config.isObject()) {
      return Optional.of(outliers(config, Outliers.builder()));
    }
    return config.asBoolean() ? Optional.of(Outliers.ofDefaults()) : Optional.empty();
  }

  /** Reads gRPC's policy, in which a trigger is off unless it is named. */
  static HealthTracker grpcOutliers(Config config) {
    return outliers(
        config,
        Outliers.builder().consecutiveFailures(0).successRateDeviations(0).failurePercent(100));
  }

  private static HealthTracker outliers(Config config, Outliers.Builder builder) {
    config.get("consecutive_failures").ifPresent(Config::asInt, builder::consecutiveFailures);
    config.get("interval").ifPresent(Config::asDuration, builder::interval);
    config.get("base_ejection_time").ifPresent(Config::asDuration, builder::baseEjectionTime);
    config.get("max_ejection_time").ifPresent(Config::asDuration, builder::maxEjectionTime);
    // The second spelling is grpc-java's.
    Config.oneOf(config.get("max_ejection_percent"), config.get("max_ejection_percentage"))
        .ifPresent(Config::asInt, builder::maxEjectionPercent);

    Config rate = config.get("success_rate_ejection");
    if (rate.isPresent()) {
      rate.get("stdev_factor")
          .or(1900)
          .map(factor -> builder.successRateDeviations(Math.max(1, thousandths(factor)) / 1000.0));
      rate.get("minimum_hosts").ifPresent(TrackerReader::minimum, builder::successRateMinServers);
      rate.get("request_volume").ifPresent(TrackerReader::minimum, builder::successRateMinCalls);
      if (!isEnforced(rate)) {
        builder.successRateDeviations(0);
      }
    }
    Config share = config.get("failure_percentage_ejection");
    if (share.isPresent()) {
      share.get("threshold").or(85).map(threshold -> builder.failurePercent(threshold.asInt()));
      share.get("request_volume").ifPresent(TrackerReader::minimum, builder::failureMinCalls);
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
    return Math.max(1, field.map(value -> Checks.atLeast("it", value.asInt(), 0)));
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
    config.get("interval").ifPresent(Config::asDuration, builder::interval);
    config.get("jitter").ifPresent(Config::asDouble, builder::jitter);
    config.get("timeout").ifPresent(Config::asDuration, builder::timeout);
    config.get("rise").ifPresent(Config::asInt, builder::rise);
    config.get("fall").ifPresent(Config::asInt, builder::fall);
    return builder.build();
  }
}
