package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.LoopbackSocket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.net.http.HttpClient;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/** A router, the settings from which a {@link Caller} is made, and what tests of both need. */
@Timeout(60)
abstract class ClientFixture {
  static final Retry AT_ONCE = Retry.builder().backoff(Backoff.none()).build();

  private final Deque<AutoCloseable> opened = new ArrayDeque<>();

  final FakeTime time = new FakeTime();
  final Balancer<Endpoint> balancer =
      closing(Balancer.builder(Policies.roundRobin()).retry(AT_ONCE).build());

  Router<Endpoint> router = balancer;
  volatile Request routing = Request.any();
  StatusRules statuses = StatusRules.ofDefaults();
  boolean keepsCookies;
  HttpClient.Redirect jdkRedirects = HttpClient.Redirect.NORMAL;

  /** The client's own timeout, or null. */
  Duration clientTimeout;

  /** What an interceptor after the router's does, or for the JDK its cookie handler. */
  Hook laterHook;

  interface Hook {
    void run() throws IOException;
  }

  final <T extends AutoCloseable> T closing(T resource) {
    opened.push(resource);
    return resource;
  }

  @AfterEach
  final void closeAll() throws Exception {
    while (!opened.isEmpty()) {
      opened.pop().close();
    }
  }

  /** Routes through a new balancer over {@code servers}, whose first is tried first. */
  final Balancer<Endpoint> route(Balancer.Builder builder, Endpoint... servers) {
    Balancer<Endpoint> built = closing(builder.build());
    router = built;
    if (servers.length > 0) {
      built.update(List.of(servers));
      routing = Request.any().preferring(servers[0].id());
    }
    return built;
  }

  final void list(Endpoint... servers) {
    balancer.update(List.of(servers));
    routing = Request.any().preferring(servers[0].id());
  }

  /** Returns a server that refuses connections. */
  final Endpoint down(String id) {
    LoopbackSocket socket = closing(LoopbackSocket.start(id));
    socket.close();
    return socket.endpoint();
  }

  final void awaitIdle() throws InterruptedException {
    await("no call in flight", () -> router.stats().inFlight() == 0);
  }

  final void assertEnded(long successes, long failures, long cancellations)
      throws InterruptedException {
    awaitIdle();
    Stats stats = router.stats();
    assertThat(List.of(stats.successes(), stats.failures(), stats.cancellations()))
        .as("successes, failures, cancellations")
        .containsExactly(successes, failures, cancellations);
  }

  static void await(String what, BooleanSupplier condition) throws InterruptedException {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
    while (!condition.getAsBoolean() && System.nanoTime() - deadline < 0) {
      Thread.sleep(2);
    }
    assertThat(condition.getAsBoolean()).as(what).isTrue();
  }

  static <T> FutureTask<T> inBackground(Callable<T> work) {
    var task = new FutureTask<>(work);
    new Thread(task).start();
    return task;
  }

  /** Keeps a mistake from sending a look-up to a real name server. */
  static List<InetAddress> loopbackOnly(String host) throws UnknownHostException {
    if (!host.startsWith("127.0.0.")) {
      throw new UnknownHostException(host);
    }
    return List.of(InetAddress.getAllByName(host));
  }
}
