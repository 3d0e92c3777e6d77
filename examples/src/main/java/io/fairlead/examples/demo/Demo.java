package io.fairlead.examples.demo;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.Request;
import io.fairlead.Stats;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.io.PrintStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** Sends real requests to five loopback servers, one slow and one failing, through each policy. */
public final class Demo {
  private static final int CALLERS = 8;
  private static final Duration USUAL = Duration.ofMillis(5);
  private static final Duration SLOW = Duration.ofMillis(50);

  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final List<Endpoint> endpoints;
  private final Duration turn;

  private Demo(List<LoopbackServer> servers, Duration turn) {
    this.endpoints = servers.stream().map(LoopbackServer::endpoint).toList();
    this.turn = turn;
  }

  /** Runs the demo, which takes about 13 seconds. */
  public static void main(String[] args) throws InterruptedException {
    run(Duration.ofMillis(1500), System.out);
  }

  static void run(Duration turn, PrintStream out) throws InterruptedException {
    try (var a = LoopbackServer.start("a").delayBy(USUAL);
        var b = LoopbackServer.start("b").delayBy(USUAL);
        var c = LoopbackServer.start("c").delayBy(USUAL);
        var slow = LoopbackServer.start("slow").delayBy(SLOW);
        var failing = LoopbackServer.start("failing").respondWith(503)) {
      var demo = new Demo(List.of(a, b, c, slow, failing), turn);
      out.printf(
          "Five HTTP servers on loopback: a, b and c take %d ms, slow takes %d ms, failing answers 503 at once.%n"
              + "%d callers use each policy for %d ms.%n%n",
          USUAL.toMillis(), SLOW.toMillis(), CALLERS, turn.toMillis());
      demo.drive(Balancer.builder(Policies.random())); // warms up the JIT and the connections

      out.printf("%-24s", "policy");
      demo.endpoints.forEach(endpoint -> out.printf("%8s", endpoint.id()));
      out.printf("%8s%10s%10s%8s%n", "calls", "p50", "p99", "errors");
      for (Map.Entry<String, Balancer.Builder> contender : contenders()) {
        out.println(demo.row(contender.getKey(), demo.drive(contender.getValue())));
      }
    }
  }

  private static List<Map.Entry<String, Balancer.Builder>> contenders() {
    return List.of(
        Map.entry("roundRobin", Balancer.builder(Policies.roundRobin())),
        Map.entry("random", Balancer.builder(Policies.random())),
        Map.entry("leastRequest", Balancer.builder(Policies.leastRequest())),
        Map.entry(
            "leastRequest + Outliers",
            Balancer.builder(Policies.leastRequest()).health(Outliers.ofDefaults())),
        Map.entry(
            "latencyWeighted", Balancer.builder(Policies.latencyWeighted(Duration.ofMillis(100)))),
        Map.entry("adaptive", Balancer.builder(Policies.adaptive())));
  }

  private Stats drive(Balancer.Builder recipe) throws InterruptedException {
    try (Balancer<Endpoint> balancer = recipe.recordPercentiles().build()) {
      balancer.update(endpoints);
      long end = System.nanoTime() + turn.toNanos();
      Callable<@Nullable Void> caller =
          () -> {
            do {
              balancer.call(
                  Request.any(), this::statusOf, FailureRule.exceptionsOr(status -> status >= 500));
            } while (System.nanoTime() - end < 0);
            return null;
          };
      ExecutorService callers = Executors.newFixedThreadPool(CALLERS);
      try {
        for (Future<@Nullable Void> done :
            callers.invokeAll(Collections.nCopies(CALLERS, caller))) {
          done.get();
        }
      } catch (ExecutionException e) {
        throw new IllegalStateException("A loopback request could not be made", e);
      } finally {
        callers.shutdown();
      }
      return balancer.stats();
    }
  }

  private int statusOf(Endpoint server) throws IOException, InterruptedException {
    var request =
        HttpRequest.newBuilder(URI.create("http://" + server.address()))
            .timeout(Duration.ofSeconds(10));
    return client.send(request.build(), BodyHandlers.discarding()).statusCode();
  }

  private String row(String name, Stats stats) {
    var row = new StringBuilder(String.format("%-24s", name));
    endpoints.forEach(endpoint -> row.append(percent(stats.row(endpoint.id()).calls(), stats)));
    return row.append(String.format("%8d", stats.calls()))
        .append(millisAt(50, stats))
        .append(millisAt(99, stats))
        .append(percent(stats.failures(), stats))
        .toString();
  }

  private static String percent(long calls, Stats stats) {
    return String.format(Locale.ROOT, "%7.1f%%", 100.0 * calls / stats.calls());
  }

  private static String millisAt(double percentile, Stats stats) {
    return String.format(
        Locale.ROOT, "%7.1f ms", stats.latencyAt(percentile).orElseThrow().toNanos() / 1e6);
  }
}
