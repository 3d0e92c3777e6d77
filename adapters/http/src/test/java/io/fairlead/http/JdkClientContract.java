package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.BodyHandlers;
import java.net.http.HttpTimeoutException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the JDK's client must do besides, whether it blocks or not. */
abstract class JdkClientContract extends ClientContract {
  private static final HttpClient SHARED =
      HttpClient.newBuilder().followRedirects(HttpClient.Redirect.NORMAL).build();

  abstract <T> HttpResponse<T> send(HttpRequest request, BodyHandler<T> handler) throws Exception;

  HttpClient client() {
    return HttpClientRouting.wrap(SHARED, "Orders", router, request -> routing);
  }

  static HttpRequest.Builder to(String url) {
    return HttpRequest.newBuilder(URI.create(url));
  }

  @Override
  Reply call(String method, String url, Object body) throws Exception {
    var publisher = JdkCaller.publisherOf(body);
    var response = send(to(url).method(method, publisher).build(), BodyHandlers.ofInputStream());
    return new Reply(response.statusCode(), response.body());
  }

  @Test
  void doesNotRetryABodyThatIsCutShort() throws Exception {
    balancer.update(List.of(server.endpoint(), server.endpoint().withId("twin")));
    var answered = new CountDownLatch(1);
    var killer =
        CompletableFuture.runAsync(
            () -> {
              try {
                answered.await();
              } catch (InterruptedException e) {
                throw new IllegalStateException(e);
              }
              server.close();
            });
    BodyHandler<String> handler =
        info -> {
          answered.countDown();
          return BodyHandlers.ofString().apply(info);
        };
    assertThatThrownBy(() -> send(to("http://orders/stream").build(), handler))
        .isInstanceOf(IOException.class);
    killer.join();
    assertEnded(0, 1, 0);
  }

  @Test
  void theHandlerSeesOnlyTheLastResponse() throws Exception {
    list(a.respondWith(503).endpoint(), b.endpoint());
    var statusesSeen = new CopyOnWriteArrayList<Integer>();
    BodyHandler<String> handler =
        info -> {
          statusesSeen.add(info.statusCode());
          return BodyHandlers.ofString().apply(info);
        };
    assertThat(send(to("http://orders/").build(), handler).body()).isEqualTo("b");
    assertThat(statusesSeen).containsExactly(200);
  }

  @Test
  void doesNotBlameTheServerForAFileThatCannotBeWritten(@TempDir Path directory) throws Exception {
    var handler = BodyHandlers.ofFile(directory.resolve("missing/file"));
    assertThatThrownBy(() -> send(to("http://orders/").build(), handler))
        .isInstanceOf(IOException.class);
    awaitIdle();
    assertThat(router.stats().failures()).isZero();
  }

  @Test
  void namesEveryServerThatRefusedInOneMessage() {
    Endpoint first = down("first");
    Endpoint second = down("second");
    list(first, second);
    assertThatThrownBy(() -> get("/"))
        .hasMessageContainingAll("orders", first.address(), second.address());
  }

  @Test
  void countsATimeoutAsAFailure() throws Exception {
    HttpRequest request = to("http://orders/hang").timeout(Duration.ofMillis(50)).build();
    assertThatThrownBy(() -> send(request, BodyHandlers.ofString()))
        .isInstanceOf(HttpTimeoutException.class);
    assertEnded(0, 1, 0);
  }

  @Test
  void doesNotBlameTheServerForAHandlerThatThrows() throws Exception {
    BodyHandler<String> broken =
        info -> {
          throw new IllegalStateException("mine");
        };
    assertThatThrownBy(() -> send(to("http://orders/").build(), broken)).hasMessage("mine");
    assertEnded(0, 0, 1);
  }

  @Test
  void anotherHostsFailureIsNotTheServersWhenTheBodyIsReadFirst() throws Exception {
    HttpRequest request = to("http://orders/redirect?" + a.respondWith(503).uri()).build();
    assertThat(send(request, BodyHandlers.ofString()).statusCode()).isEqualTo(503);
    assertEnded(1, 0, 0);
  }

  @Test
  void passesOverAServerThatAUriCannotName() throws Exception {
    balancer.update(List.of(Endpoint.of("under_score:80")));
    assertThatThrownBy(() -> get("/?secret"))
        .hasMessageContaining("under_score")
        .hasMessageNotContaining("secret");
    balancer.update(List.of(Endpoint.of("under_score:80"), server.endpoint()));
    routing = Request.any().preferring("under_score:80");
    assertThat(get("/").text()).isEqualTo("x");
  }
}
