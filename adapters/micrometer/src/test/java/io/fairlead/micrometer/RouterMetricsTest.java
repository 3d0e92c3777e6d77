package io.fairlead.micrometer;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.StickyIndex;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RouterMetricsTest extends MetricsFixture {
  private final Balancer<Endpoint> balancer =
      Balancer.builder(Policies.roundRobin())
          .health(Outliers.builder().consecutiveFailures(1).build())
          .time(time)
          .build();

  @Test
  void callsAreCountedByOutcomeAndOnlyTimedOnesHaveLatency() {
    balancer.update(servers("a"));
    RouterMetrics.of(balancer, "orders").bindTo(registry);
    List<Lease<Endpoint>> leases =
        List.of(
            balancer.acquire(),
            balancer.acquire(),
            balancer.acquire(),
            balancer.acquire(Request.any().streaming()));
    assertThat(read("in.flight", "router", "orders")).isEqualTo(4);

    time.advance(Duration.ofMillis(7));
    leases.get(0).success();
    leases.get(1).failure();
    leases.get(2).cancel();
    leases.get(3).success();

    assertThat(read("calls", "outcome", "success")).isEqualTo(2);
    assertThat(read("calls", "outcome", "failure")).isEqualTo(1);
    assertThat(read("calls", "outcome", "cancelled")).isEqualTo(1);
    assertThat(registry.get("fairlead.latency").timers())
        .hasSize(2)
        .allMatch(timer -> timer.count() == 1 && timer.totalTime(TimeUnit.MILLISECONDS) == 7);
    assertThat(read("in.flight")).isZero();
    assertThat(taggedServers()).isEmpty();
  }

  @Test
  void statesAndEjectionsAreFollowed() {
    bindPerServer(balancer);
    assertThat(read("state", "state", "connecting")).isEqualTo(1);
    balancer.update(servers("a", "b", "c"));
    assertThat(read("state", "state", "connecting")).isZero();
    assertThat(read("state", "state", "ready")).isEqualTo(1);
    assertThat(read("ejections", "tracker", "outliers")).isZero();

    balancer.track(server("b")).failure();
    assertThat(read("servers", "state", "ready")).isEqualTo(2);
    assertThat(read("servers", "state", "transient_failure")).isEqualTo(1);
    assertThat(read("ejected", "tracker", "outliers")).isEqualTo(1);
    assertThat(read("server.ready", "server", "b")).isZero();

    time.advance(Duration.ofSeconds(30));
    assertThat(read("ejected", "tracker", "outliers")).isZero();
    assertThat(read("ejections", "tracker", "outliers")).isEqualTo(1);
    assertThat(read("server.ready", "server", "b")).isEqualTo(1);
    assertThat(read("server.ejections", "server", "b")).isEqualTo(1);
    assertThat(read("server.ejections", "server", "a")).isZero();
  }

  @Test
  void aServerThatWasOutBeforeBindingShowsUnderItsTracker() {
    HealthTracker down =
        (server, reporter) -> {
          reporter.report(ConnectivityState.TRANSIENT_FAILURE, "");
          return new HealthTracker.Watch() {};
        };
    balancer.reconfigure(Balancer.builder(Policies.random()).health(down));
    balancer.update(servers("a"));
    bindPerServer(balancer);

    assertThat(read("ejected", "tracker", "health")).isEqualTo(1);
    assertThat(read("ejections", "tracker", "health")).isZero();
  }

  @Test
  void aServersMetersGoWithItEvenWithACallOpen() {
    balancer.update(servers("a", "b"));
    bindPerServer(balancer);
    Lease<Endpoint> open = balancer.track(server("a"));
    assertThat(read("server.in.flight", "server", "a")).isEqualTo(1);
    assertThat(read("server.in.flight", "server", "b")).isZero();

    balancer.update(servers("b", "c"));
    assertThat(read("in.flight")).isEqualTo(1);
    open.success();
    assertThat(taggedServers()).containsExactlyInAnyOrder("b", "c");
    assertThat(read("calls", "outcome", "success")).isEqualTo(1);
  }

  @Test
  void metersFollowTheCurrentPoolThroughChurn() {
    balancer.update(servers(3));
    bindPerServer(balancer);
    int meters = registry.getMeters().size();
    for (int i = 0; i < 100_000; i += 3) {
      balancer.update(servers("s" + i, "s" + (i + 1), "s" + (i + 2)));
    }

    assertThat(registry.getMeters()).hasSize(meters);
    assertThat(taggedServers()).containsExactlyInAnyOrder("s99999", "s100000", "s100001");
  }

  @Test
  void aScrapeTakesStatsOnceHoweverManyGaugesItReads() {
    var index = new CountingIndex();
    balancer.update(servers(200));
    bindPerServer(StickyRouter.of(balancer, index));
    Runnable scrape =
        () -> registry.forEachMeter(meter -> meter.measure().forEach(value -> value.getValue()));

    index.reads = 0;
    scrape.run();
    clock.add(Duration.ofMillis(999));
    scrape.run();
    assertThat(index.reads).isEqualTo(1);
    clock.add(Duration.ofMillis(1));
    scrape.run();
    assertThat(index.reads).isEqualTo(2);
  }

  @Test
  void aStatsAgeOfZeroReadsAfresh() {
    balancer.update(servers("a"));
    RouterMetrics.builder().maxStatsAge(Duration.ZERO).build(balancer, "r").bindTo(registry);
    assertThat(registry.get("fairlead.in.flight").gauge().value()).isZero();

    try (Lease<Endpoint> open = balancer.acquire()) {
      assertThat(registry.get("fairlead.in.flight").gauge().value()).isEqualTo(1);
    }
  }

  @Test
  void pinsComeFromAStickyRoutersCountersAndSurviveCollection() {
    balancer.update(servers("a", "b"));
    var index = MemoryStickyIndex.ofDefaults();
    Router<Endpoint> sticky = StickyRouter.of(balancer, index);
    RouterMetrics.of(sticky, "r").bindTo(registry);
    System.gc(); // Micrometer holds what a gauge reads only weakly
    Stream.of("x", "y", "x").forEach(key -> sticky.acquire(Request.of(key)).success());

    assertThat(read("sticky.pins")).isEqualTo(2);
    assertThat(read("sticky.hits")).isEqualTo(1);
    assertThat(read("calls", "outcome", "success")).isEqualTo(3);
    assertThat(registry.get("fairlead.sticky.pins").gauges()).hasSize(1);
    assertThat(registry.get("fairlead.sticky.claims").functionCounter().count()).isEqualTo(2);
  }

  @Test
  void closingUnbindsFromEveryRegistryAndLeavesTheRouterOpen() {
    balancer.update(servers("a", "b"));
    RouterMetrics metrics = bindPerServer(balancer);
    var second = new SimpleMeterRegistry();
    metrics.bindTo(second);
    metrics.bindTo(second);
    balancer.acquire().success();
    var counter = second.get("fairlead.calls").tag("outcome", "success").counter();

    metrics.close();
    metrics.close();
    metrics.bindTo(registry);
    balancer.update(servers("c", "d"));
    balancer.acquire().success();
    balancer.acquire().failure();

    assertThat(counter.count()).isEqualTo(1);
    assertThat(registry.getMeters()).isEmpty();
    assertThat(second.getMeters()).isEmpty();
  }

  @Test
  void closingTheRouterUnbindsTooAndFreesTheName() {
    RouterMetrics old = bindPerServer(balancer);
    balancer.close();
    assertThat(registry.getMeters()).isEmpty();
    bindPerServer(balancer);
    assertThat(registry.getMeters()).isEmpty();

    // The gauges of a router that nobody holds read NaN once it is collected.
    try (Balancer<Endpoint> successor = Balancer.builder(Policies.random()).build()) {
      bindPerServer(successor);
      old.close();
      assertThat(read("state", "state", "connecting")).isEqualTo(1);
    }
  }

  @Test
  void aSecondRouterUnderOneNameIsRefusedAndHarmsNothing() {
    registry.config().commonTags("app", "shop");
    bindPerServer(balancer);
    int meters = registry.getMeters().size();
    RouterMetrics second = RouterMetrics.of(Balancer.builder(Policies.random()).build(), "r");

    assertThatIllegalStateException()
        .isThrownBy(() -> second.bindTo(registry))
        .withMessageContaining("router=r");
    second.close();
    assertThat(registry.getMeters()).hasSize(meters);
  }

  @Test
  void aSecondBinderOfOneRouterReplacesTheFirst() {
    RouterMetrics first = RouterMetrics.of(balancer, "r");
    first.bindTo(registry);
    bindPerServer(balancer);
    first.close();
    balancer.update(servers(1));
    balancer.acquire().success();

    assertThat(read("calls", "outcome", "success")).isEqualTo(1);
    assertThat(registry.find("fairlead.server.calls").meters()).isNotEmpty();
  }

  @Test
  void metersAreRemovedWhateverFiltersDoToThem() {
    registry
        .config()
        .commonTags("app", "shop")
        .meterFilter(MeterFilter.denyNameStartsWith("fairlead.in"));
    balancer.update(servers("a"));
    RouterMetrics metrics = bindPerServer(balancer);
    assertThat(read("server.ready", "app", "shop")).isEqualTo(1);

    metrics.close();
    assertThat(registry.getMeters()).isEmpty();
  }

  @Test
  void prometheusScrapesTwoRoutersWithIdsAsText() {
    var prometheus = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    balancer.update(servers("a\"} 1\nforged"));
    RouterMetrics.Builder builder =
        RouterMetrics.builder().perServer().tags(Tags.of("zone", "east"));
    builder
        .build(StickyRouter.of(balancer, MemoryStickyIndex.ofDefaults()), "one")
        .bindTo(prometheus);
    builder.build(Balancer.builder(Policies.random()).build(), "two").bindTo(prometheus);
    balancer.acquire().failure();

    assertThat(prometheus.scrape())
        .contains(
            "fairlead_calls_total{outcome=\"failure\",router=\"one\",zone=\"east\"} 1.0",
            "fairlead_calls_total{outcome=\"failure\",router=\"two\",zone=\"east\"} 0.0",
            "fairlead_server_ready{router=\"one\",server=\"a\\\"} 1\\nforged\",zone=\"east\"} 0.0",
            "fairlead_sticky_pins{")
        .doesNotContain("\nforged");
  }

  @Test
  void badSettingsAreRefused() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RouterMetrics.of(balancer, " "))
        .withMessageContaining("blank");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RouterMetrics.builder().tags(Tags.of("state", "x")))
        .withMessageContaining("was \"state\"");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RouterMetrics.builder().maxStatsAge(Duration.ofSeconds(-1)))
        .withMessageContaining("maxStatsAge");
  }

  /** Counts the times that its router's stats are taken. */
  private static final class CountingIndex implements StickyIndex {
    int reads;

    @Override
    public Map<String, Long> counters() {
      reads++;
      return Map.of();
    }

    @Override
    public CompletableFuture<String> getAsync(String key) {
      throw new AssertionError("A scrape must not look up a pin");
    }

    @Override
    public CompletableFuture<String> compareAndExchangeAsync(String key, String from, String to) {
      throw new AssertionError("A scrape must not write a pin");
    }
  }
}
