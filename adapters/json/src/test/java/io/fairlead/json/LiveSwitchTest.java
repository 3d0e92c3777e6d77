package io.fairlead.json;

import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Router;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.testkit.LoopbackServer;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Real calls on loopback, with no retries, while the router changes beneath them. */
class LiveSwitchTest {
  private static final int CALLERS = 3;

  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final LoopbackServer blue = LoopbackServer.start("blue");
  private final LoopbackServer green = LoopbackServer.start("green");
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<CompletableFuture<Void>> callers = new ArrayList<>();
  private final Map<String, Semaphore> answers =
      Map.of("blue", new Semaphore(0), "green", new Semaphore(0));
  private final AtomicLong calls = new AtomicLong();
  private volatile boolean done;

  @AfterEach
  void stop() {
    done = true;
    threads.shutdownNow();
    blue.close();
    green.close();
  }

  @Test
  void aGracefulSwitchFailsNoCall() throws Exception {
    // The probes keep each new child CONNECTING for a while, and refusing, as a transport would.
    HealthTracker probes = Probes.builder(Probe.tcp()).timeout(Duration.ofMinutes(1)).build();
    try (BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("main", 1))).build()) {
      group.add("main", Balancer.builder(Policies.random()), List.of(blue.endpoint()));
      group.start();
      startCalling(group);
      for (int i = 0; i < 10; i++) {
        Endpoint next = (i % 2 == 0 ? green : blue).endpoint();
        group.switchTo(
            "main",
            Balancer.builder(Policies.roundRobin()).name("v" + i).health(probes).failClosed(),
            List.of(next));
        awaitAnswersFrom(next.id());
      }
      assertNoCallFailed(group);
    }
  }

  @Test
  void changedConfigsFailNoCall() throws Exception {
    String toBlue = "{servers: ['%s']}".formatted(blue.endpoint().address());
    String toGreen = "{policy: 'maglev', servers: ['%s']}".formatted(green.endpoint().address());
    List<String> shapes =
        List.of(
            "%s",
            "{weights: {a: 1}, children: {a: %s}}",
            "{priorities: ['b'], children: {b: %s}}",
            "{route_attribute: 'r', default_route: 'b', children: {b: {priorities: ['c'], children: {c: %s}}}}",
            "{priorities: ['b'], children: {b: %s}}");
    try (JsonRouter router = JsonRouter.parse(toBlue)) {
      startCalling(router);
      for (int i = 0; i < 15; i++) {
        router.apply(shapes.get(i % shapes.size()).formatted(i % 2 == 0 ? toGreen : toBlue));
        awaitAnswersFrom(i % 2 == 0 ? "green" : "blue");
      }
      assertNoCallFailed(router);
    }
  }

  private void startCalling(Router<Endpoint> router) {
    Runnable caller =
        () -> {
          while (!done) {
            String name = router.callAsync(this::fetch).join();
            calls.incrementAndGet();
            answers.get(name).release();
          }
        };
    IntStream.range(0, CALLERS)
        .forEach(i -> callers.add(CompletableFuture.runAsync(caller, threads)));
  }

  private CompletableFuture<String> fetch(Endpoint server) {
    HttpRequest request = HttpRequest.newBuilder(URI.create("http://" + server.address())).build();
    return client
        .sendAsync(request, HttpResponse.BodyHandlers.ofString())
        .thenApply(HttpResponse::body);
  }

  /** Waits for more answers than could have been under way already. */
  private void awaitAnswersFrom(String name) throws InterruptedException {
    answers.get(name).drainPermits();
    boolean answered = answers.get(name).tryAcquire(2 * CALLERS, 1, MINUTES);
    callers.forEach(caller -> caller.getNow(null));
    assertThat(answered).isTrue();
  }

  private void assertNoCallFailed(Router<?> router) throws Exception {
    done = true;
    for (CompletableFuture<Void> caller : callers) {
      caller.get(1, MINUTES);
    }
    assertThat(router.stats().calls()).isEqualTo(calls.get());
    assertThat(router.stats().successes()).isEqualTo(calls.get());
  }
}
