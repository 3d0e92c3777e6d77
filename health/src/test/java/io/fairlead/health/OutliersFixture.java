package io.fairlead.health;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** A balancer under {@link Outliers} on fake time, whose calls a test ends by hand. */
abstract class OutliersFixture {
  final FakeTime time = new FakeTime();
  Balancer<Endpoint> balancer;

  Balancer.Builder builder(Outliers.Builder outliers) {
    return Balancer.builder(TestPolicies.deterministicWrr()).health(outliers.build()).time(time);
  }

  void start(Outliers.Builder outliers, int count) {
    balancer = builder(outliers).build();
    balancer.update(servers(count));
  }

  static Outliers.Builder sweepsOnly() {
    return Outliers.builder().consecutiveFailures(0);
  }

  void calls(String id, int successes, int failures) {
    for (int i = 0; i < successes; i++) {
      balancer.track(server(id)).success();
    }
    for (int i = 0; i < failures; i++) {
      balancer.track(server(id)).failure();
    }
  }

  List<String> out() {
    return balancer.stats().rows().stream()
        .filter(Stats.Row::degraded)
        .map(Stats.Row::id)
        .sorted()
        .toList();
  }

  void assertOutFor(int seconds) {
    assertThat(balancer.stats().row("s0").reason()).startsWith("ejected for " + seconds + " s");
    time.advance(ofSeconds(seconds).minusNanos(1));
    assertThat(out()).containsExactly("s0");
    time.advance(Duration.ofNanos(1));
    assertThat(out()).isEmpty();
  }

  List<Lease<Endpoint>> open(String id, int calls) {
    return Stream.generate(() -> balancer.track(server(id))).limit(calls).toList();
  }

  /** Starts the calls together, and ends them after {@code millis}. */
  void endAfter(long millis, String id, int calls, Consumer<Lease<Endpoint>> outcome) {
    List<Lease<Endpoint>> leases = open(id, calls);
    time.advance(Duration.ofMillis(millis));
    leases.forEach(outcome);
  }
}
