package io.fairlead.http;

import static io.fairlead.http.WireServer.HANG_UP;
import static io.fairlead.http.WireServer.answer;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Retry;
import io.fairlead.picker.Policies;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RetriesTest extends EveryClient {
  private static final String URL = "http://orders/";

  private final WireServer a = closing(new WireServer("a"));
  private final WireServer b = closing(new WireServer("b"));

  @BeforeEach
  void listBoth() {
    list(a.endpoint(), b.endpoint());
  }

  private static InputStream stream(String text) {
    return new ByteArrayInputStream(text.getBytes(UTF_8));
  }

  @Test
  void anyRequestThatWasNeverSentGoesToAnotherServer() throws Exception {
    list(down("down"), b.endpoint());
    caller().call("POST", URL, "text").text();
    caller().call("POST", URL, "").text();
    caller().call("PATCH", URL, stream("stream")).text();
    caller().call("LOCK", URL, null).text();
    assertThat(b.seen)
        .map(Object::toString)
        .containsExactly("POST / text", "POST /", "PATCH / stream", "LOCK /");
    assertEnded(4, 4, 0);
  }

  @Test
  void aPostThatMayHaveArrivedIsNeverSentAgain() throws Exception {
    for (String body : List.of("text", "")) {
      a.answering(200);
      caller().get(URL); // clients are keenest to repeat on a connection that they have used before
      a.answering(request -> HANG_UP).seen.clear();
      assertThatThrownBy(() -> caller().call("POST", URL, body)).isInstanceOf(IOException.class);
      assertThat(a.seen).hasSize(1);
    }
    assertThat(b.seen).isEmpty();
    assertEnded(2, 2, 0);
  }

  @Test
  void aRefusalAfterARedirectDoesNotMeanThatAPostWasNeverSent() {
    a.answering(303, "Location: http://" + down("down").address() + "/");
    for (String body : List.of("text", "")) {
      assertThatThrownBy(() -> caller().call("POST", URL, body)).isInstanceOf(IOException.class);
    }
    assertThat(a.seen).hasSize(2);
    assertThat(b.seen).isEmpty();
  }

  @Test
  void aRedirectStillRepeatsAPost() throws Exception {
    a.answering(
        request ->
            request.target().equals("/") ? answer(307, "", "Location: /n") : answer(200, "a"));
    assertThat(caller().call("POST", URL, "text").text()).isEqualTo("a");
    assertThat(a.seen).map(Object::toString).containsExactly("POST / text", "POST /n text");
  }

  @Test
  void onlyStatusesThatAnotherServerMayNotGiveAreRetried() throws Exception {
    for (int status : new int[] {429, 502, 503, 504}) {
      a.answering(status);
      assertThat(caller().get(URL)).as("after %d", status).isEqualTo("b");
    }
    assertEnded(4, 4, 0);
    for (int status : new int[] {404, 500, 501}) {
      a.answering(status);
      assertThat(caller().get(URL)).as("after %d", status).isEqualTo("a");
    }
  }

  @Test
  void aPostIsRetriedOnlyWithAnIdempotencyKey() throws Exception {
    a.answering(503, "Retry-After: 0");
    assertThat(caller().call("POST", URL, "plain").text()).isEqualTo("a");
    assertThat(a.seen).hasSize(1);
    assertThat(caller().call("POST", URL, "503", "idempotency-key", "1").text()).isEqualTo("b");
    a.answering(request -> HANG_UP);
    assertThat(caller().call("POST", URL, "cut", "Idempotency-Key", "2").text()).isEqualTo("b");
    assertThat(b.seen).map(Object::toString).containsExactly("POST / 503", "POST / cut");
  }

  @Test
  void aSpentBodyIsNeverSentAgain() throws Exception {
    a.answering(503);
    assertThat(caller().call("PUT", URL, stream("one")).text()).isEqualTo("a");
    a.answering(request -> HANG_UP);
    assertThatThrownBy(() -> caller().call("PUT", URL, stream("two")))
        .isInstanceOf(IOException.class);
    assertThat(a.seen).map(Object::toString).containsExactly("PUT / one", "PUT / two");
    assertThat(b.seen).isEmpty();
  }

  @Test
  void theCallerGetsTheLastResponseWhole() throws Exception {
    // The router learns that no third server is left only after its back-off.
    route(
        Balancer.builder(Policies.roundRobin()).retry(Retry.ofDefaults()),
        a.endpoint(),
        b.endpoint());
    String longBody = "0123456789".repeat(30_000);
    a.answering(503);
    b.answering(request -> answer(502, longBody));
    Reply reply = caller().call("GET", URL, null);
    assertThat(reply.status()).isEqualTo(502);
    assertThat(reply.text()).isEqualTo(longBody);
    assertEnded(0, 2, 0);
  }

  @Test
  void aDroppedBodyThatNeverEndsHoldsNeitherTheCallNorItsConnection() throws Exception {
    a.answering(request -> "HTTP/1.1 503 X\r\nContent-Length: 9\r\n\r\nx");
    assertThat(caller().get(URL)).isEqualTo("b");
    await("the connection to close", a.open::isEmpty);
  }

  @Test
  void retryIfSeesTheClientsOwnResponse() throws Exception {
    var seen = new CopyOnWriteArrayList<Integer>();
    Retry only502 =
        Retry.builder()
            .backoff(Backoff.none())
            .retryIf((result, error) -> seen.add(statusOf(result)) && statusOf(result) == 502)
            .build();
    route(Balancer.builder(Policies.roundRobin()).retry(only502), a.endpoint(), b.endpoint());
    a.answering(502);
    assertThat(caller().get(URL)).isEqualTo("b");
    a.answering(503);
    assertThat(caller().get(URL)).isEqualTo("a");
    assertThat(seen).containsExactly(502, 503);
  }

  private int statusOf(Object response) {
    return client.isJdk()
        ? ((java.net.http.HttpResponse<?>) response).statusCode()
        : client.isApache()
            ? ((org.apache.hc.core5.http.HttpResponse) response).getCode()
            : ((okhttp3.Response) response).code();
  }

  @Test
  void nothingIsRetriedUnlessTheRouterRetries() throws Exception {
    route(Balancer.builder(Policies.roundRobin()), a.answering(503).endpoint(), b.endpoint());
    assertThat(caller().get(URL)).isEqualTo("a");
    assertThat(a.seen).hasSize(1);
    assertEnded(0, 1, 0);
  }

  @Test
  void usersChooseWhichStatusesFailAndWhichAreRetried() throws Exception {
    statuses = statuses.failureIf(status -> status == 403).retryIf(status -> status == 409);
    a.answering(409);
    assertThat(caller().get(URL)).isEqualTo("b");
    a.answering(503, "Retry-After: 1");
    assertThat(caller().get(URL)).isEqualTo("a");
    assertEnded(3, 0, 0);
    a.answering(403);
    assertThat(caller().get(URL)).isEqualTo("a");
    assertEnded(3, 1, 0);
  }

  @Test
  void theErrorNamesEveryServerThatRefused() {
    Endpoint first = down("first");
    Endpoint second = down("second");
    list(first, second);
    assertThatThrownBy(() -> caller().get(URL + "?secret"))
        .isInstanceOf(ConnectException.class)
        .hasMessageContaining(second.address())
        .hasMessageNotContaining("secret")
        .hasStackTraceContaining(first.address());
  }

  @Test
  void aVirtualAddressIsTriedAgainAfterItsPause() throws Exception {
    Retry reusing = Retry.builder().backoff(Backoff.none()).reuseServers().build();
    route(Balancer.builder(Policies.roundRobin()).retry(reusing).time(time), a.endpoint());
    a.answering(
        request -> a.seen.size() == 1 ? answer(429, "", "Retry-After: 2") : answer(200, "a"));
    var text = caller().start(URL).text();
    // A blocking call sleeps, which moves fake time by itself.
    await("the pause or the answer", () -> time.pendingTimers() > 0 || text.isDone());
    time.advance(Duration.ofSeconds(2).minusNanos(time.nanoTime()));
    assertThat(text.get()).isEqualTo("a");
    assertThat(time.nanoTime()).isEqualTo(Duration.ofSeconds(2).toNanos());
  }
}
