package io.fairlead.micrometer;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.DoubleSupplier;

/** Meters that share a prefix and tags, and are removed together. Not thread-safe. */
final class MeterSet {
  private final MeterRegistry registry;
  private final String prefix;
  private final Tags tags;
  private final List<Meter> meters = new ArrayList<>();

  /** Micrometer holds these weakly, so that a registry never keeps a router alive. */
  private final List<DoubleSupplier> sources = new ArrayList<>();

  MeterSet(MeterRegistry registry, String prefix, Tags tags) {
    this.registry = registry;
    this.prefix = prefix;
    this.tags = tags;
  }

  Counter counter(String name, String description, Tags extra) {
    return keep(
        Counter.builder(prefix + name)
            .description(description)
            .tags(tags.and(extra))
            .register(registry));
  }

  void functionCounter(String name, String description, DoubleSupplier source) {
    sources.add(source);
    keep(
        FunctionCounter.builder(prefix + name, source, DoubleSupplier::getAsDouble)
            .description(description)
            .tags(tags)
            .register(registry));
  }

  Timer timer(String name, String description, Tags extra) {
    return keep(
        Timer.builder(prefix + name)
            .description(description)
            .tags(tags.and(extra))
            .register(registry));
  }

  Gauge gauge(String name, String description, Tags extra, DoubleSupplier source) {
    sources.add(source);
    return keep(
        Gauge.builder(prefix + name, source, DoubleSupplier::getAsDouble)
            .description(description)
            .tags(tags.and(extra))
            .register(registry));
  }

  private <M extends Meter> M keep(M meter) {
    meters.add(meter);
    return meter;
  }

  void removeAll() {
    meters.forEach(registry::remove);
    meters.clear();
    sources.clear();
  }

  static Tags tag(String key, Enum<?> value) {
    return Tags.of(key, value.name().toLowerCase(Locale.ROOT));
  }
}
