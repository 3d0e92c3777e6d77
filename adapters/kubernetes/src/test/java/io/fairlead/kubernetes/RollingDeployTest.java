package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.Slices.DRAINING;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.STARTING;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.http.HttpClientRouting;
import io.fairlead.testkit.LoopbackServer;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class RollingDeployTest extends WatchFixture {
  private final List<LoopbackServer> pods = new ArrayList<>();
  private final AtomicLong calls = new AtomicLong();

  /** Loopback pods share an address and differ in port, so each has a slice of its own. */
  private void announce(int number, String conditions) {
    api.put(
        Slices.slice(
            "s" + number,
            "IPv4",
            List.of(Slices.port("http", pods.get(number).endpoint().port())),
            List.of(Slices.pod("pod-" + number, pods.get(number).endpoint().host(), conditions))));
  }

  private void start(int number) {
    pods.add(LoopbackServer.start("pod-" + number).respondWith(503));
    announce(number, STARTING);
    pods.get(number).respondWith(200);
    announce(number, READY);
  }

  /** The one caller has ended the call that it had begun, once it has finished two more. */
  private void awaitTwoCalls(Future<?> caller) {
    long before = calls.get();
    eventually(() -> assertThat(caller.isDone() || calls.get() >= before + 2).isTrue());
  }

  @Test
  void noCallFailsWithoutRetries() throws Exception {
    start(0);
    start(1);
    discover();
    eventually(() -> assertThat(servers()).hasSize(2));
    HttpClient client = HttpClientRouting.wrap(HttpClient.newHttpClient(), "orders", balancer);
    HttpRequest get = HttpRequest.newBuilder(URI.create("http://orders/")).build();
    var done = new AtomicBoolean();
    ExecutorService thread = Executors.newSingleThreadExecutor();
    try {
      Future<?> caller =
          thread.submit(
              () -> {
                while (!done.get()) {
                  assertThat(client.send(get, HttpResponse.BodyHandlers.discarding()).statusCode())
                      .isEqualTo(200);
                  calls.incrementAndGet();
                }
                return null;
              });
      // The old pods go before any new one is ready, so for a while only a terminating pod serves.
      announce(0, DRAINING);
      for (int old = 0; old < 3; old++) {
        announce(old + 1, DRAINING);
        awaitTwoCalls(caller);
        start(old + 2);
        String leaving = pods.get(old).endpoint().address() + " draining";
        LoopbackServer fresh = pods.get(old + 2);
        eventually(() -> assertThat(caller.isDone() || fresh.requests() > 0).isTrue());
        assertThat(servers()).contains(leaving);
        awaitTwoCalls(caller);
        pods.get(old).close();
        api.delete("s" + old);
        String gone = pods.get(old).endpoint().address();
        eventually(
            () -> assertThat(servers()).noneMatch(server -> server.equals(gone + " draining")));
      }
      done.set(true);
      caller.get();
    } finally {
      done.set(true);
      thread.shutdown();
      pods.forEach(LoopbackServer::close);
    }
    assertThat(balancer.stats().failures()).isZero();
    assertThat(balancer.stats().successes()).isEqualTo(calls.get());
  }
}
