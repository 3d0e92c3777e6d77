package org.example.adapters;

import io.fairlead.json.JsonRouter;
import io.fairlead.micrometer.RouterMetrics;
import io.fairlead.redis.SharedState;
import io.grpc.LoadBalancerRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;

/** Touches each adapter, so that a library missing from a POM or a descriptor shows. */
public final class Main {
  public static void main(String[] args) throws Exception {
    if (LoadBalancerRegistry.getDefaultRegistry().getProvider("fairlead") == null) {
      throw new AssertionError("gRPC did not find the provider");
    }
    try (JsonRouter router = JsonRouter.builder().parse("{\"policy\": \"round_robin\"}")) {
      var meters = new SimpleMeterRegistry();
      RouterMetrics.of(router, "orders").bindTo(meters);
      if (meters.getMeters().isEmpty()) {
        throw new AssertionError("No meter was bound");
      }
    }
    try (var socket = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      SharedState.of("redis://127.0.0.1:" + socket.getLocalPort()).close();
    }
    failsAtAClosedPort(
        "kubernetes: {namespace: n, service: s, api_server: 'http://127.0.0.1:%d'}",
        "ConnectException");
    failsAtAClosedPort(
        "dns_srv: {name: s.test, name_servers: ['127.0.0.1:%d'], tcp: true}", "gave no answer");
  }

  /** A source from YAML must be found, and get as far as trying to connect. */
  private static void failsAtAClosedPort(String source, String expected) throws Exception {
    // A socket that is bound and does not listen keeps its port, and refuses connections.
    try (var closed = new Socket()) {
      closed.bind(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0));
      String config = "source:\n  " + source.formatted(closed.getLocalPort());
      try (JsonRouter router = JsonRouter.builder().strict().parse(config)) {
        for (int i = 0; i < 600 && router.stats().error().isEmpty(); i++) {
          Thread.sleep(100);
        }
        if (!router.stats().error().toString().contains(expected)) {
          throw new AssertionError(router.stats());
        }
      }
    }
  }
}
