package io.fairlead.micrometer;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Router;
import io.fairlead.testkit.FakeTime;
import io.micrometer.core.instrument.MockClock;
import io.micrometer.core.instrument.simple.SimpleConfig;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;

/** A registry whose clock stands still, and ways to read it. */
abstract class MetricsFixture {
  final MockClock clock = new MockClock();
  final SimpleMeterRegistry registry = new SimpleMeterRegistry(SimpleConfig.DEFAULT, clock);
  final FakeTime time = new FakeTime();

  /** Reads the meter {@code fairlead.name} in a new scrape. Of a timer, that is the count. */
  double read(String name, String... tags) {
    clock.addSeconds(1);
    var meters = registry.get("fairlead." + name).tags(tags).meters();
    assertThat(meters).hasSize(1);
    return meters.iterator().next().measure().iterator().next().getValue();
  }

  Set<String> taggedServers() {
    return registry.getMeters().stream()
        .map(meter -> meter.getId().getTag("server"))
        .filter(Objects::nonNull)
        .collect(Collectors.toSet());
  }

  RouterMetrics bindPerServer(Router<?> router) {
    RouterMetrics metrics = RouterMetrics.builder().perServer().build(router, "r");
    metrics.bindTo(registry);
    return metrics;
  }
}
