package io.fairlead.json;

import io.fairlead.HealthTracker;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;

/** Reads one balancer's health trackers, by gRPC's field names wherever it has them. */
final class TrackerReader {
  private static final Duration SHORTEST_USUAL = Duration.ofMillis(10);
  private static final Duration LONGEST_USUAL = Duration.ofHours(1);

  /** Half a standard deviation. Under it, servers are ejected for being just below average. */
  private static final int LEAST_USUAL_STDEV_FACTOR = 500;

  private final PolicyRegistry policies;
  private final int servers;

  /**
   * Creates the reader for a balancer.
   *
   * @param servers how many the balancer lists, or {@link Integer#MAX_VALUE} if that is not known
   */
  TrackerReader(PolicyRegistry policies, int servers) {
    this.policies = policies;
    this.servers = servers;
  }

  /** Returns the trackers that {@code health} turns on, in the order of their names. */
  List<HealthTracker> read(Config health, Map<String, Function<Config, HealthTracker>> custom) {
    var readers = new TreeMap<String, Function<Config, Optional<HealthTracker>>>();
    readers.put("outlier_detection", this::outliers);
    readers.put("tcp_probe", field -> ifOn(field).map(config -> probes(config, Probe.tcp())));
    readers.put("http_probe", this::httpProbes);
    custom.forEach((name, reader) -> readers.put(name, reader.andThen(Optional::of)));
    return readers.entrySet().stream()
        .filter(reader -> health.get(reader.getKey()).isPresent())
        .flatMap(reader -> health.get(reader.getKey()).map(reader.getValue()).stream())
        .toList();
  }

  /** Reads {@code true}, {@code false} or settings, in which what is left out keeps its default. */
  Optional<HealthTracker> outliers(Config field) {
    return ifOn(field).map(config -> outliers(config, /* triggersAreOn= */ true));
  }

  /** Reads gRPC's policy, in which a trigger is off unless it is named. */
  HealthTracker grpcOutliers(Config config) {
    return outliers(config, /* triggersAreOn= */ false);
  }

  private HealthTracker outliers(Config config, boolean triggersAreOn) {
    Outliers.Builder builder = Outliers.builder();
    Config run = config.get("consecutive_failures");
    run = triggersAreOn ? run : run.or(0);
    run.ifPresent(Config::asInt, builder::consecutiveFailures);
    config.get("interval").ifPresent(TrackerReader::period, builder::interval);
    readEjectionTimes(config, builder);
    // The second spelling is grpc-java's.
    Config cap =
        Config.oneOf(config.get("max_ejection_percent"), config.get("max_ejection_percentage"));
    cap.ifPresent(Config::asInt, builder::maxEjectionPercent);
    if (cap.or(1).asInt() == 0) {
      cap.warn("0 does not turn ejection off, as one server may always go; use false for that");
    }

    boolean byRate = readSuccessRate(config.get("success_rate_ejection"), triggersAreOn, builder);
    boolean byShare =
        readFailureShare(config.get("failure_percentage_ejection"), triggersAreOn, builder);
    if (!byRate && !byShare && run.or(1).asInt() == 0) {
      config.warn(
          "this ejects nobody, as consecutive_failures, success_rate_ejection and failure_percentage_ejection are all off");
    }
    return builder.build();
  }

  private static void readEjectionTimes(Config config, Outliers.Builder builder) {
    Config base = config.get("base_ejection_time");
    Config max = config.get("max_ejection_time");
    base.ifPresent(Config::asDuration, builder::baseEjectionTime);
    max.ifPresent(Config::asDuration, builder::maxEjectionTime);
    if (max.isPresent() && max.asDuration().compareTo(base.or("30s").asDuration()) < 0) {
      max.warn("this has no effect, as an ejection lasts at least base_ejection_time");
    }
  }

  /** Returns whether the trigger is on. */
  private boolean readSuccessRate(Config field, boolean byDefault, Outliers.Builder builder) {
    Optional<Config> settings = ifOn(field.or(byDefault));
    settings.ifPresent(
        rate -> {
          rate.get("stdev_factor")
              .ifPresent(TrackerReader::deviations, builder::successRateDeviations);
          Config hosts = rate.get("minimum_hosts");
          hosts.ifPresent(TrackerReader::minimum, builder::successRateMinServers);
          rate.get("request_volume")
              .ifPresent(TrackerReader::minimum, builder::successRateMinCalls);
          if (hosts.or(0).asInt() > servers) {
            hosts.warn("success rates are never compared, as the list has only " + servers);
          }
        });
    boolean on = settings.filter(TrackerReader::isEnforced).isPresent();
    if (!on) {
      builder.successRateDeviations(0);
    }
    return on;
  }

  /** Returns whether the trigger is on. */
  private boolean readFailureShare(Config field, boolean byDefault, Outliers.Builder builder) {
    Optional<Config> settings = ifOn(field.or(byDefault));
    settings.ifPresent(
        share -> {
          share.get("threshold").ifPresent(Config::asInt, builder::failurePercent);
          share.get("request_volume").ifPresent(TrackerReader::minimum, builder::failureMinCalls);
        });
    if (settings.filter(TrackerReader::isEnforced).isEmpty()) {
      builder.failurePercent(100);
      return false;
    }
    return settings.get().get("threshold").or(0).asInt() < 100;
  }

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
    Config field = trigger.get("enforcement_percentage").or(100);
    int percent = field.map(it -> Checks.inRange("it", it.asInt(), 0, 100));
    if (percent > 0 && percent < 100) {
      field.warn("any value above 0 enforces the trigger in full, as 100 does");
    }
    return percent > 0;
  }

  private Optional<HealthTracker> httpProbes(Config field) {
    if (field.isObject()) {
      return Optional.of(probes(field, field.get("path").map(it -> Probe.http(it.asText()))));
    } else if (field.asBoolean()) {
      throw field.error("it needs a path, as in {\"path\": \"/healthz\"}");
    }
    return Optional.empty();
  }

  private static HealthTracker probes(Config config, Probe probe) {
    Probes.Builder builder = Probes.builder(probe);
    config.get("interval").ifPresent(TrackerReader::period, builder::interval);
    config.get("jitter").ifPresent(Config::asDouble, builder::jitter);
    config.get("timeout").ifPresent(TrackerReader::timeout, builder::timeout);
    config.get("rise").ifPresent(Config::asInt, builder::rise);
    config.get("fall").ifPresent(Config::asInt, builder::fall);
    return builder.build();
  }

  private static Duration period(Config field) {
    return Settings.usualDuration(field, SHORTEST_USUAL, LONGEST_USUAL.multipliedBy(4));
  }

  private static Duration timeout(Config field) {
    return Settings.usualDuration(field, SHORTEST_USUAL, LONGEST_USUAL);
  }

  private Optional<Config> ifOn(Config feature) {
    return Settings.ifOn(feature, policies);
  }
}
