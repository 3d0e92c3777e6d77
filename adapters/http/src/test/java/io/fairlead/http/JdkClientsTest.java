package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.net.CookieManager;
import java.net.http.HttpClient;
import java.util.List;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import org.junit.jupiter.api.Test;

class JdkClientsTest extends ClientFixture {
  private final Endpoint a = Endpoint.of("127.0.0.1:1");
  private final Endpoint b = Endpoint.of("127.0.0.1:2");

  private static HttpClient clientFor(JdkClients clients, Endpoint server, String name) {
    return clients.clientFor(Target.of(server, name, true), name);
  }

  private static void awaitCollected(Reference<?> reference) throws InterruptedException {
    await(
        "collection",
        () -> {
          System.gc();
          return reference.refersTo(null);
        });
  }

  @Test
  void serversOfOneNameShareACopyUntilTheLastOfThemLeaves() throws Exception {
    list(a, b);
    var given = HttpClient.newBuilder().cookieHandler(new CookieManager()).build();
    var clients = new JdkClients(given, balancer);
    var copy = new WeakReference<>(clientFor(clients, a, "orders"));
    assertThat(copy.refersTo(clientFor(clients, b, "orders"))).isTrue();
    list(b);
    System.gc();
    assertThat(copy.refersTo(null)).isFalse();
    balancer.update(List.of());
    awaitCollected(copy);
    assertThat(clients.all()).containsExactly(given);
  }

  @Test
  void theRouterDoesNotKeepTheCopiesOfAClientThatIsThrownAway() throws Exception {
    list(a);
    var given = HttpClient.newBuilder().cookieHandler(new CookieManager()).build();
    awaitCollected(new WeakReference<>(clientFor(new JdkClients(given, balancer), a, "orders")));
  }

  @Test
  void aServerNameThatTheUserSetIsKept() {
    var tls = new SSLParameters();
    tls.setServerNames(List.of(new SNIHostName("mine.test")));
    var given = HttpClient.newBuilder().sslParameters(tls).build();
    assertThat(clientFor(new JdkClients(given, balancer), a, "orders")).isSameAs(given);
  }

  @Test
  void aClientThatIsWrappedForSeveralHostsCanStillBeCopied() {
    var given = HttpClientRouting.wrap(HttpClient.newHttpClient(), "carts", balancer);
    assertThat(
            clientFor(new JdkClients(given, balancer), a, "orders")
                .sslParameters()
                .getServerNames())
        .containsExactly(new SNIHostName("orders"));
  }
}
