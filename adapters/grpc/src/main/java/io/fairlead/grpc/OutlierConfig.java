package io.fairlead.grpc;

import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import org.jspecify.annotations.Nullable;

/** Reads ejection settings under the names of gRPC's outlier detection (gRFC A50). */
final class OutlierConfig {
  private OutlierConfig() {}

  /** Returns the tracker, or null for {@code false}. What is left out keeps Fairlead's default. */
  static @Nullable Outliers parse(Config config) {
    if (!config.isObject()) {
      return config.or(true).asBoolean() ? Outliers.ofDefaults() : null;
    }
    Outliers.Builder builder = Outliers.builder();
    config.get("consecutiveFailures").ifPresent(Config::asInt, builder::consecutiveFailures);
    config.get("interval").ifPresent(Config::asDuration, builder::interval);
    config.get("baseEjectionTime").ifPresent(Config::asDuration, builder::baseEjectionTime);
    config.get("maxEjectionTime").ifPresent(Config::asDuration, builder::maxEjectionTime);
    // grpc-java spells this field otherwise than the proposal does.
    Config cap =
        Config.oneOf(config.get("maxEjectionPercent"), config.get("maxEjectionPercentage"));
    cap.ifPresent(Config::asInt, builder::maxEjectionPercent);

    Config rate = config.get("successRateEjection");
    rate.get("stdevFactor").ifPresent(OutlierConfig::deviations, builder::successRateDeviations);
    rate.get("minimumHosts").ifPresent(OutlierConfig::minimum, builder::successRateMinServers);
    rate.get("requestVolume").ifPresent(OutlierConfig::minimum, builder::successRateMinCalls);
    if (!isEnforced(rate)) {
      builder.successRateDeviations(0);
    }

    Config share = config.get("failurePercentageEjection");
    share.get("threshold").ifPresent(Config::asInt, builder::failurePercent);
    share.get("requestVolume").ifPresent(OutlierConfig::minimum, builder::failureMinCalls);
    if (!isEnforced(share)) {
      builder.failurePercent(100);
    }
    return builder.build();
  }

  // gRPC allows 0 in the next two, where it is the strictest setting.

  private static double deviations(Config thousandths) {
    return Math.max(1, upTo(100_000, thousandths)) / 1000.0;
  }

  private static int minimum(Config field) {
    return Math.max(1, upTo(Integer.MAX_VALUE, field));
  }

  private static boolean isEnforced(Config rule) {
    return upTo(100, rule.get("enforcementPercentage").or(100)) > 0;
  }

  private static int upTo(int max, Config field) {
    return field.map(value -> Checks.inRange("it", value.asInt(), 0, max));
  }
}
