package io.fairlead.grpc;

import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.util.function.Function;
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
    set(config.get("consecutiveFailures"), Config::asInt, builder::consecutiveFailures);
    set(config.get("interval"), Config::asDuration, builder::interval);
    set(config.get("baseEjectionTime"), Config::asDuration, builder::baseEjectionTime);
    set(config.get("maxEjectionTime"), Config::asDuration, builder::maxEjectionTime);
    // grpc-java spells this field otherwise than the proposal does.
    Config cap =
        ChannelConfig.either(config.get("maxEjectionPercent"), config.get("maxEjectionPercentage"));
    set(cap, Config::asInt, builder::maxEjectionPercent);

    Config rate = config.get("successRateEjection");
    set(rate.get("stdevFactor"), OutlierConfig::deviations, builder::successRateDeviations);
    set(rate.get("minimumHosts"), OutlierConfig::minimum, builder::successRateMinServers);
    set(rate.get("requestVolume"), OutlierConfig::minimum, builder::successRateMinCalls);
    if (!isEnforced(rate)) {
      builder.successRateDeviations(0);
    }

    Config share = config.get("failurePercentageEjection");
    set(share.get("threshold"), Config::asInt, builder::failurePercent);
    set(share.get("requestVolume"), OutlierConfig::minimum, builder::failureMinCalls);
    if (!isEnforced(share)) {
      builder.failurePercent(100);
    }
    return builder.build();
  }

  private static <T> void set(
      Config field, Function<Config, T> reader, Function<T, Outliers.Builder> setter) {
    if (field.isPresent()) {
      field.map(reader.andThen(setter));
    }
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
