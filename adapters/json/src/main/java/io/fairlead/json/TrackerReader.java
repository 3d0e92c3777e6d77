package io.fairlead.json;

import io.fairlead.HealthTracker;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.internal.config.EjectionReader;
import io.fairlead.picker.internal.config.UsualDurations;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;

/** Reads one balancer's health trackers, by gRPC's field names wherever it has them. */
final class TrackerReader {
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
    Outliers.Builder builder = Outliers.builder();
    return readerInto(builder).read(field, servers)
        ? Optional.of(builder.build())
        : Optional.empty();
  }

  /** Reads gRPC's policy, in which a trigger is off unless it is named. */
  HealthTracker grpcOutliers(Config config) {
    Outliers.Builder builder = Outliers.builder();
    readerInto(builder).readGrpcPolicy(config, servers);
    return builder.build();
  }

  private static EjectionReader readerInto(Outliers.Builder builder) {
    return new EjectionReader(
        builder::consecutiveFailures,
        builder::interval,
        builder::baseEjectionTime,
        builder::maxEjectionTime,
        builder::maxEjectionPercent,
        builder::successRateDeviations,
        builder::successRateMinServers,
        builder::successRateMinCalls,
        builder::failurePercent,
        builder::failureMinCalls);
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
    config.get("interval").ifPresent(UsualDurations::period, builder::interval);
    config.get("jitter").ifPresent(Config::asDouble, builder::jitter);
    config.get("timeout").ifPresent(TrackerReader::timeout, builder::timeout);
    config.get("rise").ifPresent(Config::asInt, builder::rise);
    config.get("fall").ifPresent(Config::asInt, builder::fall);
    return builder.build();
  }

  private static Duration timeout(Config field) {
    return UsualDurations.between(field, Duration.ofMillis(10), Duration.ofHours(1));
  }

  private Optional<Config> ifOn(Config feature) {
    return Settings.ifOn(feature, policies);
  }
}
