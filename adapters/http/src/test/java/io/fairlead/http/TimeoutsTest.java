package io.fairlead.http;

import static io.fairlead.http.WireServer.SILENCE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

/** The router's timeout, limit and hedging, and the client's own ways to give up. */
class TimeoutsTest extends EveryClient {
  private static final String URL = "http://orders/";
  private static final Duration SECOND = Duration.ofSeconds(1);
  private static final Duration HOUR = Duration.ofHours(1);
  private static final String ENDLESS = "HTTP/1.1 200 X\r\nContent-Length: 9\r\n\r\nx";

  private final WireServer a = closing(new WireServer("a"));
  private final WireServer b = closing(new WireServer("b"));

  private Balancer.Builder onFakeTime() {
    return Balancer.builder(Policies.roundRobin()).retry(AT_ONCE).time(time);
  }

  /** Makes {@code a} the first choice without preferring it, which would rule out a hedge. */
  private void hedge() {
    route(
        Balancer.builder(Policies.priority(Policies.roundRobin()))
            .retry(Retry.builder().hedgeAfter(SECOND).build())
            .time(time),
        a.endpoint(),
        b.endpoint().withPriority(1));
    routing = Request.any();
  }

  private Class<? extends IOException> timeoutType() {
    return client.isJdk() ? HttpTimeoutException.class : InterruptedIOException.class;
  }

  private void awaitRequestAndTimer() throws InterruptedException {
    await("the request and its timer", () -> !a.seen.isEmpty() && time.pendingTimers() > 0);
  }

  @Test
  void theRoutersTimeoutStopsASilentServer() throws Exception {
    route(onFakeTime().timeout(SECOND), a.answering(request -> SILENCE).endpoint(), b.endpoint());
    Future<String> text = caller().start(URL).text();
    awaitRequestAndTimer();
    time.advance(SECOND);
    assertThatThrownBy(text::get)
        .cause()
        .isInstanceOf(timeoutType())
        .hasMessageContaining("orders");
    assertEnded(0, 1, 0);
    assertThat(router.stats().counters()).containsEntry("timeouts", 1L);
    await("the connection to close", a.open::isEmpty);
  }

  @Test
  void theRoutersTimeoutCoversTheBody() throws Exception {
    route(onFakeTime().timeout(SECOND), a.answering(request -> ENDLESS).endpoint());
    Reply reply = caller().call("GET", URL, null);
    assertThat(reply.body().read()).isEqualTo('x');
    time.advance(SECOND);
    assertThatThrownBy(reply::text).hasStackTraceContaining("The router's timeout has passed");
    assertEnded(0, 1, 0);
    await("the connection to close", a.open::isEmpty);
  }

  @Test
  void aStreamOutlivesTheRoutersTimeoutAndAFinishedCallLeavesNoTimer() throws Exception {
    route(onFakeTime().timeout(SECOND), a.endpoint());
    assertThat(caller().get(URL)).isEqualTo("a");
    await("no timer", () -> time.pendingTimers() == 0);

    a.answering(request -> ENDLESS);
    routing = Request.any().streaming();
    Reply reply = caller().call("GET", URL, null);
    time.advance(HOUR);
    assertThat(reply.body().read()).isEqualTo('x');
    assertThat(router.stats().inFlight()).isOne();
  }

  @Test
  void aCallOverTheLimitWaitsForRoomOrIsRefused() throws Exception {
    route(onFakeTime().adaptiveLimit(), a.endpoint());
    var held = new ArrayList<Lease<Endpoint>>();
    for (Lease<Endpoint> lease; (lease = router.tryAcquire(routing)) != null; ) {
      held.add(lease);
    }
    Future<String> refused = caller().start(URL).text();
    await("a wait", () -> time.pendingTimers() > 0);
    time.advance(SECOND);
    assertThatThrownBy(refused::get)
        .cause()
        .isInstanceOf(ConnectException.class)
        .hasCauseInstanceOf(NoServerException.class);

    Future<String> served = caller().start(URL).text();
    await("a wait", () -> time.pendingTimers() > 0);
    held.forEach(Lease::cancel);
    assertThat(served.get()).isEqualTo("a");
  }

  @Test
  void aHedgeAnswersForASilentServer() throws Exception {
    a.answering(request -> SILENCE);
    hedge();
    Future<String> text = caller().start(URL).text();
    awaitRequestAndTimer();
    time.advance(SECOND);
    assertThat(text.get()).isEqualTo("b");
    assertEnded(1, 0, 1);
    await("the loser's connection to close", a.open::isEmpty);
  }

  @Test
  void aCancelStopsBothSidesOfAHedge() throws Exception {
    a.answering(request -> SILENCE);
    b.answering(request -> SILENCE);
    hedge();
    Caller.Started call = caller().start(URL);
    awaitRequestAndTimer();
    time.advance(SECOND);
    await("the hedge", () -> !b.seen.isEmpty());
    call.cancel().run();
    assertEnded(0, 0, 2);
    await("both connections to close", () -> a.open.isEmpty() && b.open.isEmpty());
  }

  @Test
  void aWriteIsNeverHedged() throws Exception {
    a.answering(
        request -> {
          time.advance(HOUR);
          return WireServer.answer(200, "a");
        });
    hedge();
    for (String method : List.of("POST", "PUT", "DELETE")) {
      assertThat(caller().call(method, URL, "text", "Idempotency-Key", "1").text()).isEqualTo("a");
    }
    assertThat(router.stats().counters()).containsEntry("hedges", 0L);
  }

  @Test
  void theClientsCancelEndsAWaitForAServer() throws Exception {
    route(onFakeTime());
    routing = Request.any().waitingUpTo(HOUR);
    Caller.Started call = caller().start(URL);
    await("a wait", () -> time.pendingTimers() > 0);
    call.cancel().run();
    await("the wait to end", () -> time.pendingTimers() == 0 && call.text().isDone());
  }

  @Test
  void theClientsTimeoutEndsAWaitForAServer() throws Exception {
    route(onFakeTime());
    routing = Request.any().waitingUpTo(HOUR);
    clientTimeout = Duration.ofMillis(20);
    assertThatThrownBy(() -> caller().get(URL)).isInstanceOf(timeoutType());
    await("the wait to end", () -> time.pendingTimers() == 0);
  }

  @Test
  void theClientsCancelEndsABackOff() throws Exception {
    Retry patient = Retry.builder().backoff(Backoff.exponential(HOUR, 2, HOUR)).build();
    a.answering(request -> "HTTP/1.1 503 X\r\nContent-Length: 9\r\n\r\nx");
    route(Balancer.builder(Policies.roundRobin()).retry(patient), a.endpoint(), b.endpoint());
    Caller.Started call = caller().start(URL);
    await("the failure", () -> router.stats().failures() == 1);
    call.cancel().run();
    await("the call and its connection to end", () -> call.text().isDone() && a.open.isEmpty());
    assertThat(b.seen).isEmpty();
  }
}
