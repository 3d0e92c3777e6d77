package io.fairlead.spring;

import io.fairlead.health.Outliers;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What may be set under {@code fairlead.defaults} and each of {@code fairlead.services}. IDEs
 * complete a service's keys from this type. Null means not set.
 *
 * @param policy a bare name; a whole tree is read by {@link PolicyTrees}
 */
record ServiceProperties(
    @Nullable String policy, @Nullable String keyHeader, @Nullable OutlierProperties outliers) {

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

    void applyTo(Outliers.Builder builder) {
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
    }
  }
}
