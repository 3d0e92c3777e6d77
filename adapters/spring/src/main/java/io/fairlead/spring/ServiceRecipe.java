package io.fairlead.spring;

import static java.util.Objects.requireNonNullElse;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probes;
import io.fairlead.spring.ServiceProperties.AdaptiveLimitProperties;
import io.fairlead.spring.ServiceProperties.OutlierProperties;
import io.fairlead.spring.ServiceProperties.ProbeProperties;
import io.fairlead.spring.ServiceProperties.StickyProperties;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One service's settings, checked and ready to use.
 *
 * @param builder copy it before changing it
 * @param keyHeader empty for none
 * @param keyCookie empty for none
 * @param pins null if keys are not pinned
 */
record ServiceRecipe(
    boolean enabled,
    boolean critical,
    Balancer.Builder builder,
    boolean hasFixedLimit,
    String keyHeader,
    String keyCookie,
    @Nullable Pins pins,
    StatusRules statuses) {

  /**
   * Returns the recipe for {@code given}, whose properties are under {@code prefix}.
   *
   * @throws IllegalArgumentException naming the place of a bad value
   */
  static ServiceRecipe of(String prefix, Policy policy, ServiceProperties given) {
    Balancer.Builder builder = Balancer.builder(policy);
    OutlierProperties outliers = given.outliers();
    if (outliers == null) {
      builder.health(Outliers.ofDefaults());
    } else {
      Outliers tracker = under(prefix + ".outliers", outliers::toTracker);
      if (requireNonNullElse(outliers.enabled(), true)) {
        builder.health(tracker);
      }
    }
    ProbeProperties probe = given.probe();
    if (probe != null) {
      Probes tracker = under(prefix + ".probe", probe::toTracker);
      if (requireNonNullElse(probe.enabled(), probe.path() != null || probe.port() != null)) {
        builder.health(tracker);
      }
    }
    under(prefix, () -> limit(builder, given));

    List<String> overloads = given.overloadStatuses();
    return new ServiceRecipe(
        requireNonNullElse(given.enabled(), true),
        requireNonNullElse(given.critical(), false),
        builder,
        given.maxInFlight() != null || given.maxInFlightPerServer() != null,
        requireNonNullElse(given.keyHeader(), ""),
        requireNonNullElse(given.keyCookie(), ""),
        under(prefix + ".sticky", () -> pins(given.sticky())).orElse(null),
        new StatusRules(
            under(
                prefix + ".failure-statuses",
                () ->
                    StatusRules.parse(
                        requireNonNullElse(given.failureStatuses(), StatusRules.DEFAULT_FAILURES))),
            overloads == null
                ? null
                : under(prefix + ".overload-statuses", () -> StatusRules.parse(overloads))));
  }

  private static Balancer.Builder limit(Balancer.Builder builder, ServiceProperties given) {
    Optional.ofNullable(given.maxInFlight()).ifPresent(builder::maxInFlight);
    Optional.ofNullable(given.maxInFlightPerServer()).ifPresent(builder::maxInFlightPerServer);
    AdaptiveLimitProperties adaptive = given.adaptiveLimit();
    if (adaptive != null
        && requireNonNullElse(adaptive.enabled(), adaptive.targetLatency() != null)) {
      Optional.ofNullable(adaptive.targetLatency())
          .ifPresent(builder.adaptiveLimit()::adaptiveLimit);
    }
    Optional.ofNullable(given.panicThreshold()).ifPresent(builder::panicThreshold);
    return requireNonNullElse(given.failClosed(), false) ? builder.failClosed() : builder;
  }

  private static Optional<Pins> pins(@Nullable StickyProperties sticky) {
    if (sticky == null
        || !requireNonNullElse(
            sticky.enabled(), sticky.maxKeys() != null || sticky.idleTime() != null)) {
      return Optional.empty();
    }
    var pins = new Pins(sticky.maxKeys(), sticky.idleTime());
    pins.toBuilder(); // the builder checks the ranges
    return Optional.of(pins);
  }

  /** Returns what {@code reader} gives, and says {@code where} if it finds a bad value. */
  static <T> T under(String where, Supplier<T> reader) {
    try {
      return reader.get();
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("Bad value under " + where + ": " + e.getMessage(), e);
    }
  }
}
