package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.StoreException;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.LoopbackServer;
import io.fairlead.testkit.TestPolicies;
import java.io.FileNotFoundException;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What every routed client must do, against real servers. */
abstract class ClientContract extends ClientFixture {
  final ScriptedServer server = closing(new ScriptedServer());
  final LoopbackServer a = closing(LoopbackServer.start("a"));
  final LoopbackServer b = closing(LoopbackServer.start("b"));

  /** Calls through {@link #router} as "orders". A body is a String, an InputStream or null. */
  abstract Reply call(String method, String url, Object body) throws Exception;

  /** Starts a GET that reads its whole body, and returns what cancels it. */
  abstract Runnable start(String url);

  /** Returns whether a redirect to the logical host is a call of its own to the router. */
  boolean leasesEachHop() {
    return false;
  }

  Reply get(String path) throws Exception {
    return call("GET", "http://orders" + path, null);
  }

  @BeforeEach
  void listTheServer() {
    balancer.update(List.of(server.endpoint()));
  }

  /** Makes the first attempt of every call go to a server that is down. */
  void failFirst() {
    balancer.update(List.of(down("down"), server.endpoint()));
    routing = Request.any().preferring("down");
  }

  @ParameterizedTest
  @ValueSource(strings = {"/a%2Fb//c;v=1/%e2%82%AC?q=a+b%20c&q=%26&e=&f", "/p?a=%2525", "/"})
  void keepsPathAndQuery(String target) throws Exception {
    assertThat(call("GET", "http://ORDERS:81" + target, null).text()).isEqualTo("x");
    assertThat(server.seen).containsExactly("GET " + target);
    assertEnded(1, 0, 0);
  }

  @Test
  void putsTheBasePathFirst() throws Exception {
    balancer.update(List.of(Endpoint.of("http://" + server.endpoint().address() + "/v%201/")));
    get("/a%2Fb?c").text();
    assertThat(server.seen).containsExactly("GET /v%201/a%2Fb?c");
  }

  @Test
  void leavesOtherHostsAlone() throws Exception {
    assertThat(call("GET", a.uri().toString(), null).text()).isEqualTo("a");
    assertEnded(0, 0, 0);
  }

  @ParameterizedTest
  @CsvSource({"200,0", "204,0", "304,0", "404,0", "428,0", "429,1", "499,0", "500,1", "503,1"})
  void judgesByStatus(int status, int failures) throws Exception {
    routing = Request.any().withoutRetries();
    balancer.update(List.of(a.respondWith(status).endpoint(), b.respondWith(status).endpoint()));
    Reply reply = get("/");
    reply.text();
    assertThat(reply.status()).isEqualTo(status);
    assertEnded(1 - failures, failures, 0);
  }

  @Test
  void endsAHeadCallThatNobodyReads() throws Exception {
    balancer.update(List.of(a.endpoint()));
    call("HEAD", "http://orders/", null);
    assertEnded(1, 0, 0);
  }

  @Test
  void holdsTheLeaseUntilTheBodyEnds() throws Exception {
    InputStream body = get("/stream").body();
    assertThat(body.read()).isEqualTo('x');
    assertThat(balancer.stats().inFlight()).isOne();
    server.release.countDown();
    assertThat(body.read()).isEqualTo(-1);
    assertEnded(1, 0, 0);
  }

  @Test
  void judgesABodyClosedEarlyByItsStatus() throws Exception {
    get("/stream").body().close();
    assertEnded(1, 0, 0);
  }

  @Test
  void failsWhenTheServerDiesInMidBody() throws Exception {
    Reply reply = get("/stream");
    server.close();
    assertThatThrownBy(reply::text).isInstanceOf(IOException.class);
    assertEnded(0, 1, 0);
  }

  @ParameterizedTest
  @CsvSource({"GET,,GET /", "DELETE,,DELETE /", "PUT,text,PUT / text"})
  void retriesWhatIsSafeOnAnotherServer(String method, String body, String seen) throws Exception {
    failFirst();
    call(method, "http://orders/", body).text();
    assertThat(server.seen).containsExactly(seen);
    assertEnded(1, 1, 0);
  }

  @Test
  void doesNotBlameTheServerForAnUploadThatCannotBeRead() throws Exception {
    InputStream missing =
        new FilterInputStream(InputStream.nullInputStream()) {
          @Override
          public int read(byte[] bytes, int offset, int length) throws IOException {
            throw new FileNotFoundException("gone");
          }
        };
    assertThatThrownBy(() -> call("PUT", "http://orders/", missing))
        .hasStackTraceContaining("gone");
    assertEnded(0, 0, 1);
  }

  @Test
  void saysWhyThereIsNoServer() {
    balancer.update(List.of(server.endpoint().withWeight(0)));
    assertThatThrownBy(() -> get("/"))
        .isInstanceOf(ConnectException.class)
        .hasMessageContainingAll("orders", "weight")
        .hasCauseInstanceOf(NoServerException.class);
  }

  @Test
  void aStoreThatFailsIsAnIoErrorToo() {
    balancer.setPolicy(TestPolicies.failing(new StoreException("Redis is down", null)));
    assertThatThrownBy(() -> get("/"))
        .isInstanceOf(ConnectException.class)
        .hasCauseInstanceOf(StoreException.class);
  }

  @Test
  void routesByKey() throws Exception {
    balancer.setPolicy(Policies.rendezvous());
    balancer.update(List.of(a.endpoint(), b.endpoint()));
    for (int i = 0; i < 10; i++) {
      routing = Request.of("user-" + i);
      assertThat(get("/").text()).isEqualTo(balancer.pick(routing).id());
    }
  }

  @Test
  void aCancelledCallLeaksNothingAndIsNotRetried() throws Exception {
    Endpoint twin = server.endpoint().withId("twin");
    balancer.update(List.of(server.endpoint(), twin));
    for (String path : List.of("/hang", "/stream", "/hang", "/stream")) {
      Runnable cancel = start("http://orders" + path);
      server.awaitArrival();
      assertThat(balancer.stats().inFlight()).isPositive();
      cancel.run();
    }
    assertEnded(0, 0, 4);
  }

  /** Starts {@code task} on a router with no list, and returns its thread once it waits. */
  Thread startWaiting(Balancer<Endpoint> unlisted, Runnable task) throws InterruptedException {
    router = unlisted;
    routing = Request.any().waitingUpTo(Duration.ofSeconds(5));
    var thread = new Thread(task);
    thread.start();
    while (time.pendingTimers() == 0 && thread.isAlive()) {
      Thread.sleep(2);
    }
    return thread;
  }

  Balancer<Endpoint> unlisted() {
    return Balancer.builder(Policies.roundRobin()).time(time).build();
  }

  /**
   * Interrupts a call that waits, and checks what it throws and whether its thread stays
   * interrupted.
   */
  void assertInterruptGives(Class<? extends Exception> type, boolean staysInterrupted)
      throws Exception {
    try (Balancer<Endpoint> unlisted = unlisted()) {
      var task =
          new FutureTask<>(
              () -> {
                assertThatThrownBy(() -> get("/")).isInstanceOf(type);
                return Thread.interrupted();
              });
      startWaiting(unlisted, task).interrupt();
      assertThat(task.get()).isEqualTo(staysInterrupted);
      assertThat(time.pendingTimers()).isZero();
    }
  }

  @Test
  void waitsForAFirstListIfAsked() throws Exception {
    try (Balancer<Endpoint> unlisted = unlisted()) {
      var task = new FutureTask<>(() -> get("/").text());
      startWaiting(unlisted, task);
      unlisted.update(List.of(server.endpoint()));
      assertThat(task.get()).isEqualTo("x");
      assertEnded(1, 0, 0);
    }
  }

  @Test
  void aWaitThatRunsOutIsARefusal() throws Exception {
    try (Balancer<Endpoint> unlisted = unlisted()) {
      var task = new FutureTask<>(() -> get("/"));
      startWaiting(unlisted, task);
      time.advance(Duration.ofSeconds(5));
      assertThatThrownBy(task::get).hasCauseInstanceOf(ConnectException.class);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFailingStatusAfterARedirectCountsOnlyIfItIsTheServersOwn(boolean own) throws Exception {
    a.respondWith(503);
    Reply reply = get("/redirect?" + (own ? "/fail" : a.uri()));
    reply.text();
    assertThat(reply.status()).isEqualTo(503);
    assertEnded(own && !leasesEachHop() ? 0 : 1, own ? 1 : 0, 0);
  }

  @Test
  void goesAroundASlowServer() throws Exception {
    balancer.setPolicy(Policies.leastRequest());
    Runnable cancel = start("http://orders/hang");
    server.awaitArrival();
    balancer.update(List.of(server.endpoint(), a.endpoint()));
    for (int i = 0; i < 10; i++) {
      assertThat(get("/").text()).isEqualTo("a");
    }
    cancel.run();
    assertEnded(10, 0, 1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void ejectsAFailingOrKilledServerAndTakesItBackRestarted(boolean killed) throws Exception {
    try (Balancer<Endpoint> ejecting =
        Balancer.builder(Policies.roundRobin()).health(Outliers.ofDefaults()).time(time).build()) {
      router = ejecting;
      ejecting.update(List.of(a.endpoint(), b.endpoint()));
      assertThat(answers(2)).containsOnly("a", "b");
      if (killed) {
        a.close();
      } else {
        a.respondWith(500);
      }
      assertThat(answers(20)).filteredOn("failed"::equals).hasSize(5);

      a.respondWith(200).restart();
      time.advance(Duration.ofMinutes(1));
      assertThat(answers(4)).containsOnly("a", "b");
      assertEnded(21, 5, 0);
    }
  }

  private List<String> answers(int calls) throws Exception {
    var answers = new ArrayList<String>();
    for (int i = 0; i < calls; i++) {
      try {
        Reply reply = get("/");
        String text = reply.text();
        answers.add(reply.status() == 200 ? text : "failed");
      } catch (IOException e) {
        answers.add("failed");
      }
    }
    return answers;
  }
}
