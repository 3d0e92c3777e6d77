package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.picker.Policies;
import java.util.ArrayList;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The clients here have no thread that notices when a server closes an idle connection. */
class ClosedConnectionsTest extends ClientFixture {
  @ParameterizedTest
  @EnumSource(names = {"OKHTTP", "OKHTTP_WITHOUT_NETWORK_INTERCEPTOR", "APACHE"})
  void noCallIsLostAndNobodyIsBlamed(Client client) throws Exception {
    WireServer server = closing(new WireServer("a"));
    route(Balancer.builder(Policies.roundRobin()), server.endpoint());
    Caller caller = closing(client.open(this));
    for (String method : new String[] {"POST", "PUT"}) {
      var unread = new ArrayList<Reply>();
      for (int i = 0; i < 3; i++) {
        unread.add(caller.call("GET", "http://orders/", null));
      }
      for (Reply reply : unread) {
        reply.text();
      }
      assertThat(server.open).hasSizeGreaterThanOrEqualTo(3);
      server.closeConnections();
      await("the connections to close", server.open::isEmpty);
      server.seen.clear();
      assertThat(caller.call(method, "http://orders/", "text").text()).isEqualTo("a");
      assertThat(server.seen).hasSize(1);
    }
    assertEnded(8, 0, 0);
  }
}
