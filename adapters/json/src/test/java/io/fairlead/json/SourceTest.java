package io.fairlead.json;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.dns.DnsRecordSource;
import io.fairlead.health.DnsSource;
import io.fairlead.kubernetes.KubernetesSource;
import io.fairlead.picker.Config;
import io.fairlead.picker.SourceProvider;
import io.fairlead.testkit.FakeTime;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class SourceTest {
  private static final List<String> events = new ArrayList<>();

  private final JsonRouter router = JsonRouter.builder().time(new FakeTime()).parse("{}");

  /** Found through META-INF/services. */
  public static final class Scripted implements SourceProvider {
    @Override
    public String name() {
      return "scripted";
    }

    @Override
    public ServerSource<Endpoint> create(Config config) {
      return new One(Endpoint.of(config.asText()));
    }
  }

  private record One(Endpoint server) implements ServerSource<Endpoint> {
    @Override
    public Subscription subscribe(Sink<Endpoint> sink, Time time) {
      events.add("open " + server);
      sink.update(List.of(server));
      return () -> events.add("close " + server);
    }
  }

  @AfterEach
  void close() {
    router.close();
    events.clear();
  }

  private static Object source(String json) {
    return Plans.lone("{source: " + json + "}").source();
  }

  @Test
  void anEqualSourceKeepsRunningAndAnotherReplacesIt() {
    router.apply("{source: {scripted: 'a:1'}}");
    router.apply("{source: {Scripted: 'A:1'}, policy: 'random'}");
    assertThatThrownBy(() -> router.apply("{source: {scripted: 'c:1'}, max_waiters: -1}"))
        .isInstanceOf(JsonConfigException.class);
    assertThat(events).containsExactly("open a:1");

    router.apply("{source: {scripted: 'b:1'}}");
    assertThat(events).containsExactlyInAnyOrder("open a:1", "close a:1", "open b:1");
    assertThat(router.pick().id()).isEqualTo("b:1");
  }

  @Test
  void aSourceStopsWhenItLeavesTheConfig() {
    router.apply("{source: {scripted: 'a:1'}}");
    router.apply("{}");
    assertThat(router.pick().id()).isEqualTo("a:1");

    router.apply("{source: {scripted: 'b:1'}}");
    router.apply("{servers: ['c:1']}");
    assertThat(events).containsExactly("open a:1", "close a:1", "open b:1", "close b:1");
    assertThat(router.pick().id()).isEqualTo("c:1");
  }

  @Test
  void aBalancerThatComesBackGetsItsSourceAgain() {
    String lone = "{source: {scripted: 'a:1'}}";
    for (String between :
        List.of(
            "{priorities: ['x'], retention: '0s', children: {x: {servers: ['x:1']}}}",
            "{priorities: ['default'], children: {default: {weights: {x: 1}, children: {x: {servers: ['x:1']}}}}}")) {
      router.apply(lone);
      router.apply(between);
      assertThat(router.pick().id()).isEqualTo("x:1");
      router.apply(lone);
      assertThat(router.pick().id()).isEqualTo("a:1");
    }
  }

  @Test
  void anUnknownSourceLoadsAndShowsInStats() {
    router.apply("{source: {consul: {service: 'orders'}}}");

    assertThat(router.warnings()).singleElement().asString().contains("\"consul\"", "dns_srv");
    assertThatThrownBy(router::pick).hasMessageContaining("\"consul\"");
    assertThat(router.stats().error()).isPresent();
  }

  @Test
  void readsEachShippedSource() {
    assertThat(source("{dns: 'localhost:80'}")).isEqualTo(DnsSource.of("localhost:80"));
    assertThat(source("{dns: {address: 'localhost:80', interval: '5s'}}"))
        .isEqualTo(
            DnsSource.builder(Endpoint.of("localhost:80")).interval(Duration.ofSeconds(5)).build());
    assertThat(source("{dns_addresses: 'a.test:80'}"))
        .isEqualTo(DnsRecordSource.addresses("a.test:80").build());
    assertThat(
            source(
                "{dnsSrv: {name: 'a.test', scheme: 'https', name_servers: ['::1'], tcp: true, timeout: '1s', min_interval: '2s', max_interval: '3s'}}"))
        .isEqualTo(
            DnsRecordSource.srv("a.test")
                .scheme("https")
                .nameServers("[::1]:53")
                .tcp(true)
                .timeout(Duration.ofSeconds(1))
                .minInterval(Duration.ofSeconds(2))
                .maxInterval(Duration.ofSeconds(3))
                .build());
    assertThat(
            source(
                "{kubernetes: {namespace: 'n', service: 's', port_name: 'p', scheme: 'https', prefer_ipv6: true, api_server: 'https://127.0.0.1:1', ca_file: 'c', token_file: 't'}}"))
        .isEqualTo(
            KubernetesSource.builder("n", "s")
                .portName("p")
                .scheme("https")
                .preferIpv6(true)
                .apiServer(URI.create("https://127.0.0.1:1"))
                .caFile(Path.of("c"))
                .tokenFile(Path.of("t"))
                .build());
  }

  @Test
  void aBadSourceIsRefusedAtItsPlace() {
    assertThatThrownBy(() -> source("{kubernetes: {namespace: 'n', sevrice: 's'}}"))
        .hasMessageContainingAll("source.kubernetes.service: expected text", "\"sevrice\"");
    assertThatThrownBy(() -> source("{dns: 'a:1', dns_srv: 'a'}"))
        .hasMessageContaining("cannot stand beside dns");
  }
}
