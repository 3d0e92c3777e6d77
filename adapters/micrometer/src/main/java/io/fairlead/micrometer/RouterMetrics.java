package io.fairlead.micrometer;

import static java.util.Objects.requireNonNull;

import io.fairlead.Router;
import io.fairlead.support.Checks;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/**
 * Publishes the calls, errors, latency, calls in flight, states, ejections and pins of any {@link
 * Router}, as meters whose names start with {@code fairlead.} and whose {@code router} tag is the
 * name given here.
 *
 * <pre>{@code
 * RouterMetrics metrics = RouterMetrics.of(balancer, "orders");
 * metrics.bindTo(registry);
 * }</pre>
 *
 * <p>The meters are removed when this or the router is closed. Until then the router keeps them
 * working, so there is no need to hold on to this object. Thread-safe.
 */
public final class RouterMetrics implements MeterBinder, AutoCloseable {
  private static final Set<String> OWN_TAGS =
      Set.of("router", "server", "outcome", "state", "tracker");

  private final Router<?> router;
  private final Tags tags;
  private final boolean perServer;
  private final Duration maxStatsAge;
  private final Map<MeterRegistry, RouterMeters> bindings = new HashMap<>();
  private boolean closed;

  private RouterMetrics(Router<?> router, String name, Builder builder) {
    if (requireNonNull(name, "name").isBlank()) {
      throw new IllegalArgumentException("name must not be blank, but was " + Checks.quote(name));
    }
    this.router = requireNonNull(router, "router");
    this.tags = builder.tags.and("router", name);
    this.perServer = builder.perServer;
    this.maxStatsAge = builder.maxStatsAge;
  }

  /** Returns a binder for {@code router}, under {@code name}, with the default settings. */
  public static RouterMetrics of(Router<?> router, String name) {
    return builder().build(router, name);
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder() {
    return new Builder();
  }

  /**
   * Registers the meters, whose counts start from now. Does nothing if they are already in {@code
   * registry}, or if this or the router is closed. They replace the meters of another binder of the
   * same router with the same name and tags.
   *
   * @throws IllegalStateException if another router is bound there with the same name and tags
   */
  @Override
  public synchronized void bindTo(MeterRegistry registry) {
    if (!closed && !bindings.containsKey(requireNonNull(registry, "registry"))) {
      var stats = new StatsCache(router, registry.config().clock(), maxStatsAge);
      bindings.put(registry, RouterMeters.open(router, registry, tags, perServer, stats));
    }
  }

  /** Removes the meters from every registry, and leaves the router open. Idempotent. */
  @Override
  public synchronized void close() {
    closed = true;
    bindings.values().forEach(RouterMeters::close);
    bindings.clear();
  }

  /** Builds any number of binders. Not thread-safe. */
  public static final class Builder {
    private Tags tags = Tags.empty();
    private boolean perServer;
    private Duration maxStatsAge = Duration.ofSeconds(1);

    private Builder() {}

    /**
     * Adds {@code extra} to every meter.
     *
     * @throws IllegalArgumentException if a key is router, server, outcome, state or tracker
     */
    public Builder tags(Iterable<Tag> extra) {
      for (Tag tag : requireNonNull(extra, "tags")) {
        if (OWN_TAGS.contains(tag.getKey())) {
          throw new IllegalArgumentException(
              "A tag's key must be none of "
                  + new TreeSet<>(OWN_TAGS)
                  + ", but was "
                  + Checks.quote(tag.getKey()));
        }
      }
      tags = tags.and(extra);
      return this;
    }

    /**
     * Adds meters for each server, tagged with its id, which are removed when it leaves the list.
     * They are off by default, because each id is a new set of time series.
     */
    public Builder perServer() {
      perServer = true;
      return this;
    }

    /**
     * Sets for how long, on the registry's clock, all gauges share one {@link Router#stats}: a
     * second by default. Zero takes one for each reading, which suits tests.
     */
    public Builder maxStatsAge(Duration age) {
      maxStatsAge = Checks.notNegative("maxStatsAge", age);
      return this;
    }

    /** Returns a binder for {@code router}, whose meters have {@code name} as their router tag. */
    public RouterMetrics build(Router<?> router, String name) {
      return new RouterMetrics(router, name, this);
    }
  }
}
