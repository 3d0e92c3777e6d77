package io.fairlead.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.StoreException;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.LoopbackServer;
import io.fairlead.testkit.TestPolicies;
import java.io.ByteArrayInputStream;
import java.io.FileNotFoundException;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What every routed client must do, against real servers. */
@Timeout(60)
abstract class ClientContract {
  private static final Retry AT_ONCE = Retry.builder().backoff(Backoff.none()).build();

  final FakeTime time = new FakeTime();
  @AutoClose final ScriptedServer server = new ScriptedServer();

  @AutoClose
  final Balancer<Endpoint> balancer =
      Balancer.builder(Policies.roundRobin()).retry(AT_ONCE).build();

  @AutoClose final LoopbackServer a = LoopbackServer.start("a");
  @AutoClose final LoopbackServer b = LoopbackServer.start("b");
  @AutoClose private final Socket portHolder = new Socket();
  Router<Endpoint> router = balancer;
  Request routing = Request.any();

  record Reply(int status, InputStream body) {
    String text() throws IOException {
      try (body) {
        return new String(body.readAllBytes(), UTF_8);
      }
    }
  }

  /** Calls through {@link #router} as "orders". A body is a String, an InputStream or null. */
  abstract Reply call(String method, String url, Object body) throws Exception;

  /** Starts a GET that reads its whole body, and returns what cancels it. */
  abstract Runnable start(String url);

  Reply get(String path) throws Exception {
    return call("GET", "http://orders" + path, null);
  }

  @BeforeEach
  void listTheServer() {
    balancer.update(List.of(server.endpoint()));
  }

  void awaitIdle() throws InterruptedException {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
    while (router.stats().inFlight() > 0 && System.nanoTime() - deadline < 0) {
      Thread.sleep(2);
    }
    assertThat(router.stats().inFlight()).isZero();
  }

  void assertEnded(long successes, long failures, long cancellations) throws InterruptedException {
    awaitIdle();
    Stats stats = router.stats();
    assertThat(List.of(stats.successes(), stats.failures(), stats.cancellations()))
        .as("successes, failures, cancellations")
        .containsExactly(successes, failures, cancellations);
  }

  /**
   * Returns a server that refuses connections. Its port is the near end of an open connection,
   * since that of a closed server could be given to another listener.
   */
  Endpoint down() throws IOException {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    portHolder.bind(new InetSocketAddress(loopback, 0));
    portHolder.connect(new InetSocketAddress(loopback, b.endpoint().port()));
    return Endpoint.of(loopback.getHostAddress(), portHolder.getLocalPort()).withId("down");
  }

  /** Makes the first attempt of every call go to a server that is down. */
  void failFirst() throws IOException {
    balancer.update(List.of(down(), server.endpoint()));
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
  void judgesByStatusAndNeverRetriesAResponse(int status, int failures) throws Exception {
    balancer.update(List.of(a.respondWith(status).endpoint(), b.respondWith(status).endpoint()));
    Reply reply = get("/");
    reply.text();
    assertThat(reply.status).isEqualTo(status);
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
    InputStream body = get("/stream").body;
    assertThat(body.read()).isEqualTo('x');
    assertThat(balancer.stats().inFlight()).isOne();
    server.release.countDown();
    assertThat(body.read()).isEqualTo(-1);
    assertEnded(1, 0, 0);
  }

  @Test
  void judgesABodyClosedEarlyByItsStatus() throws Exception {
    get("/stream").body.close();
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

  @ParameterizedTest
  @ValueSource(strings = {"POST", "PATCH"})
  void sendsOtherMethodsOnce(String method) throws Exception {
    failFirst();
    assertThatThrownBy(() -> call(method, "http://orders/", "text"))
        .isInstanceOf(ConnectException.class);
    assertEnded(0, 1, 0);
  }

  @Test
  void sendsAStreamedBodyOnce() throws Exception {
    call("PUT", "http://orders/", new ByteArrayInputStream("text".getBytes(UTF_8))).text();
    failFirst();
    assertThatThrownBy(() -> call("PUT", "http://orders/", new ByteArrayInputStream(new byte[1])))
        .isInstanceOf(ConnectException.class);
    assertThat(server.seen).containsExactly("PUT / text");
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
    assertThat(reply.status).isEqualTo(503);
    assertEnded(own ? 0 : 1, own ? 1 : 0, 0);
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
        answers.add(reply.status == 200 ? text : "failed");
      } catch (IOException e) {
        answers.add("failed");
      }
    }
    return answers;
  }
}
