package io.fairlead.http;

import static io.fairlead.http.WireServer.answer;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import org.apache.hc.client5.http.classic.methods.HttpGet;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.impl.classic.BasicHttpClientResponseHandler;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.core5.http.ConnectionRequestTimeoutException;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.util.Timeout;
import org.junit.jupiter.api.Test;

class ApacheClassicTest extends ApacheContract {
  ApacheClassicTest() {
    super(Client.APACHE);
  }

  private CloseableHttpClient routed(HttpClientBuilder builder) {
    return closing(ApacheRouting.install(builder, "orders", router).build());
  }

  private static String text(CloseableHttpClient client, String url) throws IOException {
    return client.execute(new HttpGet(url), new BasicHttpClientResponseHandler());
  }

  @Test
  void anInterruptedWaitThrowsAsTheClientDoes() throws Exception {
    assertInterruptGives(InterruptedIOException.class, /* staysInterrupted= */ true);
  }

  @Test
  void routesEachOfSeveralHostsWhateverIsDisabled() throws Exception {
    Balancer<Endpoint> carts = closing(Balancer.builder(Policies.random()).build());
    carts.update(List.of(a.endpoint()));
    var builder = ApacheCaller.trusting(1).disableAutomaticRetries().disableRedirectHandling();
    var client = routed(ApacheRouting.install(builder, "carts", carts));
    assertThat(text(client, "http://carts")).isEqualTo("a");
    assertThat(text(client, "http://orders:81")).isEqualTo("x");
    assertThat(server.host).isEqualTo("orders:81");
  }

  @Test
  void aFullPoolBlamesNoServer() throws Exception {
    var impatient = RequestConfig.custom().setConnectionRequestTimeout(Timeout.ofMilliseconds(10));
    var client = routed(ApacheCaller.trusting(1).setDefaultRequestConfig(impatient.build()));
    try (var holder = client.executeOpen(null, new HttpGet("http://orders/stream"), null)) {
      assertThatThrownBy(() -> text(client, "http://orders/"))
          .isInstanceOf(ConnectionRequestTimeoutException.class);
      server.release.countDown();
    }
    assertEnded(1, 0, 1);
  }

  @Test
  void aStepAboveTheRouterThatThrowsLeaksNothing() throws Exception {
    var builder =
        ApacheCaller.trusting(1)
            .addExecInterceptorAfter(
                "REDIRECT",
                "careless",
                (request, scope, chain) -> {
                  throw new IOException("dropped a " + chain.proceed(request, scope).getCode());
                });
    assertThatThrownBy(() -> text(routed(builder), "http://orders/stream"))
        .hasMessage("dropped a 200");
    assertEnded(0, 0, 1);
  }

  @Test
  void otherHostsKeepTheDefaultRetriesEvenInAContextThatWasRouted() throws Exception {
    WireServer other = closing(new WireServer("other"));
    other.answering(request -> other.seen.size() == 1 ? WireServer.HANG_UP : answer(200, "again"));
    var client = routed(ApacheCaller.trusting(1));
    var context = HttpClientContext.create();
    var handler = new BasicHttpClientResponseHandler();
    client.execute(new HttpGet("http://orders/"), context, handler);
    var request = new HttpGet("http://" + other.endpoint().address());
    assertThat(client.execute(request, context, handler)).isEqualTo("again");
  }

  @Test
  void aProxyIsToldTheServersAddress() throws Exception {
    WireServer proxy = closing(new WireServer("proxy"));
    var builder =
        ApacheCaller.trusting(1).setProxy(new HttpHost("127.0.0.1", proxy.endpoint().port()));
    assertThat(text(routed(builder), "http://orders/p")).isEqualTo("proxy");
    assertThat(proxy.seen.remove().target())
        .isEqualTo("http://" + server.endpoint().address() + "/p");
  }
}
