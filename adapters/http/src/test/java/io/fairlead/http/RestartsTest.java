package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RestartsTest extends EveryClient {
  @Test
  void aRollingRestartLosesNoGetAndNoUnsentPostAndRepeatsNoPost() throws Exception {
    List<WireServer> servers =
        Stream.of("a", "b", "c", "d").map(name -> closing(new WireServer(name))).toList();
    route(
        RollingRestart.balancer(),
        servers.stream().map(WireServer::endpoint).toArray(Endpoint[]::new));
    routing = Request.any();
    var traffic = new RollingRestart(caller(), "http://orders");
    try (traffic) {
      for (WireServer server : servers) {
        traffic.awaitCalls(30);
        server.stop();
        traffic.awaitCalls(30);
        server.start();
      }
    }
    traffic.verify(
        servers.stream()
            .flatMap(server -> server.seen.stream())
            .filter(request -> request.method().equals("POST"))
            .map(WireServer.Seen::target)
            .toList(),
        servers.size());
    awaitIdle();
    assertThat(router.stats().failures()).isPositive();
  }
}
