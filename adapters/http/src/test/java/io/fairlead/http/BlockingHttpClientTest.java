package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import java.lang.reflect.Modifier;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.BodyHandlers;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BlockingHttpClientTest extends JdkClientContract {
  @Override
  <T> HttpResponse<T> send(HttpRequest request, BodyHandler<T> handler) throws Exception {
    return client().send(request, handler);
  }

  @Override
  Runnable start(String url) {
    var task = new FutureTask<>(() -> send(to(url).build(), BodyHandlers.ofString()));
    new Thread(task).start();
    return () -> task.cancel(true);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "http://orders", "orders:80", "a b", "a_b"})
  void refusesAHostThatNoUriHas(String host) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> HttpClientRouting.wrap(client(), host, balancer))
        .withMessageContaining(host);
  }

  @Test
  void routesEachOfSeveralHosts() throws Exception {
    try (Balancer<Endpoint> carts = Balancer.builder(Policies.random()).build()) {
      carts.update(List.of(a.endpoint()));
      HttpClient both = HttpClientRouting.wrap(client(), "carts", carts);
      assertThat(both.send(to("http://carts").build(), BodyHandlers.ofString()).body())
          .isEqualTo("a");
      assertThat(both.send(to("http://orders").build(), BodyHandlers.ofString()).body())
          .isEqualTo("x");
    }
  }

  @ParameterizedTest
  @CsvSource({
    "http,[::1]:81,http://[::1]:81/p",
    "https,h:81,https://h:81/p",
    "https,http://h,https://h:80/p",
    "http,https://h,https://h:443/p",
    "http,wss://h/base,https://h:443/base/p"
  })
  void usesTlsIfEitherSideAsks(String scheme, String address, String expected) throws Exception {
    var target = Target.of(Endpoint.of(address), "orders", scheme.equals("https"));
    HttpRequest request = to(scheme + "://orders/p").build();
    assertThat(JdkRequests.to(target, request, HttpClient.Version.HTTP_2).build().uri())
        .hasToString(expected);
  }

  @Test
  void overridesEveryMethodOfThisJdk() throws Exception {
    for (var method : HttpClient.class.getDeclaredMethods()) {
      int modifiers = method.getModifiers();
      if (Modifier.isPublic(modifiers) && !Modifier.isStatic(modifiers)) {
        var own = RoutingHttpClient.class.getMethod(method.getName(), method.getParameterTypes());
        assertThat(own.getDeclaringClass()).as(method.getName()).isNotEqualTo(HttpClient.class);
      }
    }
  }

  @Test
  void theRoutersTimeoutLeavesTheThreadUninterrupted() throws Exception {
    route(
        Balancer.builder(Policies.random()).timeout(Duration.ofSeconds(1)).time(time),
        server.endpoint());
    var interrupted =
        inBackground(
            () -> {
              assertThatThrownBy(() -> get("/hang")).isInstanceOf(HttpTimeoutException.class);
              return Thread.interrupted();
            });
    server.awaitArrival();
    time.advance(Duration.ofSeconds(1));
    assertThat(interrupted.get()).isFalse();
  }

  @Test
  void anInterruptedWaitThrowsAsTheClientDoes() throws Exception {
    assertInterruptGives(InterruptedException.class, /* staysInterrupted= */ false);
  }

  @Test
  void stopsTheClientWhereTheJdkCan() throws Exception {
    var client =
        (ForwardingHttpClient)
            HttpClientRouting.wrap(HttpClient.newHttpClient(), "orders", balancer);
    var call = client.sendAsync(to("http://orders/hang").build(), BodyHandlers.ofString());
    server.awaitArrival();
    assertThat(client.isTerminated()).isFalse();
    client.shutdownNow();
    if (Runtime.version().feature() >= 21) {
      assertThat(client.awaitTermination(Duration.ofSeconds(30))).isTrue();
      assertThat(client.isTerminated()).isTrue();
      assertThat(call).failsWithin(Duration.ofSeconds(30));
    } else {
      assertThat(call.cancel(true)).isTrue();
    }
    client.close();
    assertEnded(0, 0, 1);
  }
}
