package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.health.Probe;
import java.net.http.HttpClient;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
@Timeout(180)
class NginxTest extends EveryClient {
  @TempDir Path directory;

  private Nginx start(String id) throws Exception {
    return closing(new Nginx(id, directory.resolve(id)));
  }

  @Test
  void theNamedVirtualHostAnswersOverHttp2() throws Exception {
    Endpoint server = start("a").endpoint(/* secure= */ true);
    list(server);
    String protocol = client == Client.APACHE ? "HTTP/1.1" : "HTTP/2.0";
    assertThat(caller().get("https://orders/")).isEqualTo(Nginx.NAME + " " + protocol);

    var trusting = HttpClient.newBuilder().sslContext(Certificates.TRUST.sslContext()).build();
    assertThat(Probe.http(trusting, "/").check(server).toCompletableFuture().get()).isTrue();
  }

  @Test
  void aBusyServerIsPassedOverAndNotBlamed() throws Exception {
    Endpoint server = start("a").endpoint(/* secure= */ true);
    Endpoint busy =
        Endpoint.of("https://" + server.address() + "/busy").withMetadata("dns.name", Nginx.NAME);
    list(busy, server);
    assertThat(caller().get("https://orders/")).startsWith(Nginx.NAME);
    assertEnded(1, 1, 0);
    assertThat(router.stats().overloads()).isOne();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aRollingRestartLosesNoGetAndNoUnsentPostAndRepeatsNoPost(boolean secure) throws Exception {
    List<Nginx> servers = List.of(start("a"), start("b"), start("c"), start("d"));
    route(
        RollingRestart.balancer(),
        servers.stream().map(server -> server.endpoint(secure)).toArray(Endpoint[]::new));
    routing = Request.any();
    jdkRedirects = HttpClient.Redirect.NEVER; // the default, which the other contracts change
    var traffic = new RollingRestart(caller(), "http://orders");
    try (traffic) {
      for (Nginx server : servers) {
        traffic.awaitCalls(200);
        server.stop();
        traffic.awaitCalls(200);
        server.start();
      }
    }
    var arrived = new ArrayList<String>();
    for (Nginx server : servers) {
      server.stop();
      arrived.addAll(server.posts());
    }
    System.out.print(client + (secure ? " with TLS: " : ": "));
    traffic.verify(arrived, servers.size());
    awaitIdle();
  }
}
