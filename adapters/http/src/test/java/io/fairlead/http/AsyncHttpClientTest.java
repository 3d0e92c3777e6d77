package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

class AsyncHttpClientTest extends JdkClientContract {
  @Override
  <T> HttpResponse<T> send(HttpRequest request, BodyHandler<T> handler) throws Exception {
    try {
      return client().sendAsync(request, handler).get();
    } catch (ExecutionException e) {
      throw (Exception) e.getCause();
    }
  }

  private CompletableFuture<HttpResponse<String>> sendAsync(String url) {
    return client().sendAsync(to(url).build(), BodyHandlers.ofString());
  }

  @Override
  Runnable start(String url) {
    var future = sendAsync(url);
    return () -> future.cancel(true);
  }

  @Test
  void cancellingADerivedFutureClosesTheConnection() throws Exception {
    try (var listener = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      balancer.update(List.of(Endpoint.of("127.0.0.1", listener.getLocalPort())));
      var derived =
          sendAsync("http://orders/").thenApply(HttpResponse::body).thenApply(String::length);
      try (Socket connection = listener.accept()) {
        connection.setSoTimeout(30_000);
        assertThat(connection.getInputStream().read()).isEqualTo('G');
        derived.cancel(true);
        assertThat(connection.getInputStream().readAllBytes()).isNotEmpty();
      }
      assertEnded(0, 0, 1);
    }
  }

  @Test
  void timingTheFutureOutIsAFailure() throws Exception {
    assertThat(sendAsync("http://orders/hang").orTimeout(20, TimeUnit.MILLISECONDS))
        .failsWithin(Duration.ofSeconds(30))
        .withThrowableThat()
        .withCauseInstanceOf(TimeoutException.class);
    assertEnded(0, 1, 0);
  }

  @Test
  void aCancelThatRacesTheResponseLeaksNothing() throws Exception {
    for (int i = 0; i < 100; i++) {
      var future =
          client().sendAsync(to("http://orders/stream").build(), BodyHandlers.ofInputStream());
      server.awaitArrival();
      if (!future.cancel(true)) {
        future.join().body().close();
      }
    }
    awaitIdle();
    assertThat(balancer.stats().failures()).isZero();
    assertThat(balancer.stats().successes() + balancer.stats().cancellations()).isEqualTo(100);
  }

  @Test
  void aResponseThatIsDroppedBeforeItsBodyStartsFreesItsConnection() throws Exception {
    var service = new Service("orders", balancer, statuses);
    var clients = new JdkClients(client(), balancer);
    var request = to("http://orders/").build();
    var call = new JdkCall<>(service, routing, clients, request, BodyHandlers.ofString(), null);
    var body = new JdkBody<String>(call.newAttempt(balancer.acquire()));
    body.stop(new IOException("dropped"));

    var cancelled = new AtomicBoolean();
    body.onSubscribe(
        new Flow.Subscription() {
          @Override
          public void request(long n) {}

          @Override
          public void cancel() {
            cancelled.set(true);
          }
        });
    assertThat(cancelled).isTrue();
  }
}
