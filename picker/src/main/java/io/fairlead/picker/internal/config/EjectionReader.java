package io.fairlead.picker.internal.config;

import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.function.Consumer;

/**
 * Reads ejection settings, under the names of gRPC's outlier detection (gRFC A50), into one builder
 * of {@code Outliers}. This module may not depend on that type, so it is handed the builder's
 * setters. It calls a setter only for a field that is given, since a cap or a run of failures that
 * is set binds more strictly than the default.
 */
public record EjectionReader(
    Consumer<Integer> consecutiveFailures,
    Consumer<Duration> interval,
    Consumer<Duration> baseEjectionTime,
    Consumer<Duration> maxEjectionTime,
    Consumer<Integer> maxEjectionPercent,
    Consumer<Double> successRateDeviations,
    Consumer<Integer> successRateMinServers,
    Consumer<Integer> successRateMinCalls,
    Consumer<Integer> failurePercent,
    Consumer<Integer> failureMinCalls) {

  /** Stands for a number of servers that is not known. */
  public static final int ANY_NUMBER = Integer.MAX_VALUE;

  private static final int GRPC_DEFAULT_CAP = 10;

  /** Half a standard deviation. Under it, servers are ejected for being just below average. */
  private static final int LEAST_USUAL_STDEV_FACTOR = 500;

  /**
   * Reads {@code true}, {@code false} or settings, in which what is left out keeps Fairlead's
   * default. Returns whether ejection is on.
   */
  public boolean read(Config field, int servers) {
    if (!field.isObject()) {
      return field.or(false).asBoolean();
    }
    readSettings(field, /* triggersAreOn= */ true, servers);
    return true;
  }

  /** Reads gRPC's own policy. A trigger is off unless it is named, and the cap always binds. */
  public void readGrpcPolicy(Config policy, int servers) {
    maxEjectionPercent.accept(GRPC_DEFAULT_CAP);
    readSettings(policy, /* triggersAreOn= */ false, servers);
  }

  private void readSettings(Config config, boolean triggersAreOn, int servers) {
    Config run = config.get("consecutive_failures");
    run = triggersAreOn ? run : run.or(0);
    run.ifPresent(Config::asInt, consecutiveFailures);
    config.get("interval").ifPresent(UsualDurations::period, interval);
    readEjectionTimes(config);
    // The second spelling is grpc-java's.
    Config cap =
        Config.oneOf(config.get("max_ejection_percent"), config.get("max_ejection_percentage"));
    cap.ifPresent(Config::asInt, maxEjectionPercent);
    if (cap.or(1).asInt() == 0) {
      cap.warn("0 does not turn ejection off, as one server may always go; use false for that");
    }

    boolean byRate =
        readSuccessRate(config.get("success_rate_ejection").or(triggersAreOn), servers);
    boolean byShare = readFailureShare(config.get("failure_percentage_ejection").or(triggersAreOn));
    if (!byRate && !byShare && run.or(1).asInt() == 0) {
      config.warn(
          "this ejects nobody, as consecutive_failures, success_rate_ejection and failure_percentage_ejection are all off");
    }
  }

  private void readEjectionTimes(Config config) {
    Config base = config.get("base_ejection_time");
    Config max = config.get("max_ejection_time");
    base.ifPresent(Config::asDuration, baseEjectionTime);
    max.ifPresent(Config::asDuration, maxEjectionTime);
    if (max.isPresent() && max.asDuration().compareTo(base.or("30s").asDuration()) < 0) {
      max.warn("this has no effect, as an ejection lasts at least base_ejection_time");
    }
  }

  /** Returns whether the trigger is on. */
  private boolean readSuccessRate(Config rate, int servers) {
    if (rate.isObject()) {
      rate.get("stdev_factor").ifPresent(EjectionReader::deviations, successRateDeviations);
      Config hosts = rate.get("minimum_hosts");
      hosts.ifPresent(EjectionReader::minimum, successRateMinServers);
      rate.get("request_volume").ifPresent(EjectionReader::minimum, successRateMinCalls);
      if (hosts.or(0).asInt() > servers) {
        hosts.warn("success rates are never compared, as the list has only " + servers);
      }
    }
    boolean on = isEnforced(rate);
    if (!on) {
      successRateDeviations.accept(0.0);
    }
    return on;
  }

  /** Returns whether the trigger is on. */
  private boolean readFailureShare(Config share) {
    if (share.isObject()) {
      share.get("threshold").ifPresent(Config::asInt, failurePercent);
      share.get("request_volume").ifPresent(EjectionReader::minimum, failureMinCalls);
    }
    if (!isEnforced(share)) {
      failurePercent.accept(100);
      return false;
    }
    return !share.isObject() || share.get("threshold").or(0).asInt() < 100;
  }

  // gRPC allows 0 in the next two, where it is the strictest setting.

  private static double deviations(Config factor) {
    String unit = "it is in thousandths of a standard deviation, so 1.9 deviations are 1900";
    if (factor.asDouble() % 1 != 0) {
      throw factor.error("expected a whole number: " + unit);
    }
    int thousandths = Checks.inRange("it", factor.asInt(), 0, 100_000);
    if (thousandths < LEAST_USUAL_STDEV_FACTOR) {
      factor.warn("this ejects servers that are barely below average: " + unit);
    }
    return Math.max(1, thousandths) / 1000.0;
  }

  private static int minimum(Config field) {
    return Math.max(1, field.map(value -> Checks.atLeast("it", value.asInt(), 0)));
  }

  private static boolean isEnforced(Config trigger) {
    if (!trigger.isObject()) {
      return trigger.asBoolean();
    }
    Config field = trigger.get("enforcement_percentage").or(100);
    int percent = field.map(it -> Checks.inRange("it", it.asInt(), 0, 100));
    if (percent > 0 && percent < 100) {
      field.warn("any value above 0 enforces the trigger in full, as 100 does");
    }
    return percent > 0;
  }
}
