package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.Slices.DRAINING;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.STARTING;
import static io.fairlead.kubernetes.Slices.STOPPED;
import static io.fairlead.kubernetes.Slices.pod;
import static io.fairlead.kubernetes.Slices.port;
import static io.fairlead.kubernetes.Slices.slice;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which servers a service's slices make. */
class PodsTest extends WatchFixture {
  @Test
  void followsPodsThroughTheirLives() {
    builder.scheme("HTTPS");
    api.put(slice("a", pod(1, READY), pod(2, STARTING), pod("bad", "no address", READY)));
    discover();
    awaitServers("127.0.0.1:80");
    assertThat(balancer.pick())
        .isEqualTo(
            Endpoint.of("https://127.0.0.1:80")
                .withZone("zone-a")
                .withMetadata("kubernetes.pod", "pod-1")
                .withMetadata("kubernetes.node", "node-1"));

    api.put(slice("a", pod(1, DRAINING), pod(2, READY)));
    awaitServers("127.0.0.1:80 draining", "127.0.0.2:80");
    api.put(slice("a", pod(1, DRAINING), pod(2, STOPPED)));
    awaitServers("127.0.0.1:80");
    assertThat(balancer.pick().id()).isEqualTo("127.0.0.1:80");

    // Conditions may be left out, and publishNotReadyAddresses keeps a terminating pod "ready".
    api.put(slice("a", pod(3, ""), pod(4, "\"ready\":true,\"terminating\":true")));
    awaitServers("127.0.0.3:80", "127.0.0.4:80 draining");
    api.put(slice("a", "IPv4", List.of(), List.of()));
    awaitServers();
    api.delete("a");
    awaitError("shop/orders has no EndpointSlice");
  }

  @Test
  void aPodInTwoSlicesIsOneServerAndOutlivesEither() {
    api.put(
        slice("a", pod(1, READY), pod(2, READY), pod(3, STARTING), pod("new", "127.0.0.4", READY)));
    api.put(
        slice(
            "b",
            pod(1, READY),
            pod(2, DRAINING),
            pod(3, READY),
            pod("old", "127.0.0.4", DRAINING)));
    discover();
    awaitServers("127.0.0.1:80", "127.0.0.2:80 draining", "127.0.0.3:80", "127.0.0.4:80");

    api.delete("b");
    awaitServers("127.0.0.1:80", "127.0.0.2:80", "127.0.0.4:80");
  }

  @ParameterizedTest
  @CsvSource({"false, 127.0.0.1:80", "true, [::1]:80"})
  void aDualStackPodIsOneServer(boolean preferIpv6, String expected) {
    builder.preferIpv6(preferIpv6);
    List<String> http = List.of(port("http", 80));
    api.put(slice("a", pod(1, READY), pod(2, READY)));
    api.put(
        slice(
            "b",
            "IPv6",
            http,
            List.of(pod("pod-1", "::1", READY), pod("v6", "2001:db8::3", READY))));
    api.put(slice("c", "FQDN", http, List.of(pod("far", "far.invalid", READY))));
    discover();

    awaitServers(expected, "127.0.0.2:80", "[2001:db8::3]:80");
  }

  @Test
  void aNamedPortMayDifferBetweenSlicesAndItsLossKeepsTheList() {
    builder.portName("grpc");
    api.put(
        slice("a", "IPv4", List.of(port("http", 80), port("grpc", 90)), List.of(pod(1, READY))));
    api.put(slice("b", "IPv4", List.of(port("grpc", 91)), List.of(pod(2, READY))));
    api.put(slice("c", pod(3, READY)));
    discover();
    awaitServers("127.0.0.1:90", "127.0.0.2:91");
    api.delete("b");
    awaitServers("127.0.0.1:90");

    api.put(slice("a", pod(1, READY)));
    awaitError("has the ports [\"http\"]; none has the portName \"grpc\"");
    assertThat(servers()).containsExactly("127.0.0.1:90");
  }

  @Test
  void severalPortsNeedAName() {
    api.put(
        slice("a", "IPv4", List.of(port("http", 80), port("grpc", 90)), List.of(pod(1, READY))));
    discover();

    awaitError("[\"http\", \"grpc\"]; portName must choose one");
  }
}
