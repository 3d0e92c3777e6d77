package org.example.adapters;

import io.fairlead.json.JsonRouter;
import io.fairlead.micrometer.RouterMetrics;
import io.fairlead.redis.SharedState;
import io.grpc.LoadBalancerRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.net.InetAddress;
import java.net.ServerSocket;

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
  }
}
