package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletionStage;
import org.jspecify.annotations.Nullable;

/**
 * What may be set under {@code fairlead.defaults} and each of {@code fairlead.services}. IDEs
 * complete a service's keys from this type. Null means not set.
 *
 * @param policy a bare name; a whole tree is read by {@link PolicyTrees}
 */
record ServiceProperties(
    @Nullable Boolean enabled,
    @Nullable Boolean critical,
    @Nullable String policy,
    @Nullable String keyHeader,
    @Nullable String keyCookie,
    @Nullable StickyProperties sticky,
    @Nullable OutlierProperties outliers,
    @Nullable ProbeProperties probe,
    @Nullable Boolean failClosed,
    @Nullable Integer panicThreshold,
    @Nullable List<String> failureStatuses,
    @Nullable List<String> overloadStatuses,
    @Nullable Integer maxInFlight,
    @Nullable Integer maxInFlightPerServer,
    @Nullable AdaptiveLimitProperties adaptiveLimit) {

  record StickyProperties(
      @Nullable Boolean enabled, @Nullable Integer maxKeys, @Nullable Duration idleTime) {}

  record AdaptiveLimitProperties(@Nullable Boolean enabled, @Nullable Duration targetLatency) {}

  /** The settings of {@link Outliers.Builder}, by the same names. */
  record OutlierProperties(
      @Nullable Boolean enabled,
      @Nullable Integer consecutiveFailures,
      @Nullable Duration interval,
      @Nullable Integer failurePercent,
      @Nullable Integer failureMinCalls,
      @Nullable Double successRateDeviations,
      @Nullable Integer successRateMinServers,
      @Nullable Integer successRateMinCalls,
      @Nullable Duration baseEjectionTime,
      @Nullable Duration maxEjectionTime,
      @Nullable Integer maxEjectionPercent) {

    Outliers toTracker() {
      Outliers.Builder builder = Outliers.builder();
      Optional.ofNullable(consecutiveFailures).ifPresent(builder::consecutiveFailures);
      Optional.ofNullable(interval).ifPresent(builder::interval);
      Optional.ofNullable(failurePercent).ifPresent(builder::failurePercent);
      Optional.ofNullable(failureMinCalls).ifPresent(builder::failureMinCalls);
      Optional.ofNullable(successRateDeviations).ifPresent(builder::successRateDeviations);
      Optional.ofNullable(successRateMinServers).ifPresent(builder::successRateMinServers);
      Optional.ofNullable(successRateMinCalls).ifPresent(builder::successRateMinCalls);
      Optional.ofNullable(baseEjectionTime).ifPresent(builder::baseEjectionTime);
      Optional.ofNullable(maxEjectionTime).ifPresent(builder::maxEjectionTime);
      Optional.ofNullable(maxEjectionPercent).ifPresent(builder::maxEjectionPercent);
      return builder.build();
    }
  }

  /** A probe of {@code path}, or with none of the connection, and the settings of its builder. */
  record ProbeProperties(
      @Nullable Boolean enabled,
      @Nullable String path,
      @Nullable Integer port,
      @Nullable Duration interval,
      @Nullable Double jitter,
      @Nullable Duration timeout,
      @Nullable Integer rise,
      @Nullable Integer fall) {

    Probes toTracker() {
      Probe probe = path == null || path.isEmpty() ? Probe.tcp() : Probe.http(path);
      Probes.Builder builder =
          Probes.builder(
              port == null ? probe : new OnPort(probe, Checks.inRange("port", port, 1, 65_535)));
      Optional.ofNullable(interval).ifPresent(builder::interval);
      Optional.ofNullable(jitter).ifPresent(builder::jitter);
      Optional.ofNullable(timeout).ifPresent(builder::timeout);
      Optional.ofNullable(rise).ifPresent(builder::rise);
      Optional.ofNullable(fall).ifPresent(builder::fall);
      return builder.build();
    }
  }

  /** Checks another port than the one that calls go to, such as a management port. */
  private record OnPort(Probe probe, int port) implements Probe {
    @Override
    public CompletionStage<Boolean> check(Server server) throws Exception {
      var listed = (Endpoint) server;
      return probe.check(Instances.withScheme(listed.scheme(), Endpoint.of(listed.host(), port)));
    }

    @Override
    public String toString() {
      return probe + " on port " + port;
    }
  }
}
