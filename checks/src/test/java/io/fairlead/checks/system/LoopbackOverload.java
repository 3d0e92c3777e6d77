package io.fairlead.checks.system;

import com.sun.net.httpserver.HttpServer;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** Twice the capacity of four real HTTP servers, each with two workers that take 40 ms a call. */
final class LoopbackOverload {
  private static final int CAPACITY = 200;
  private static final int SECONDS = 20;

  private LoopbackOverload() {}

  static void print() throws Exception {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    System.out.println(
        "| Balancer | Goodput, percent of capacity | Median of successes |\n|---|--:|--:|");
    Balancer.Builder plain =
        Balancer.builder(Policies.adaptive())
            .health(Outliers.ofDefaults())
            .timeout(Duration.ofSeconds(1));
    run("Adaptive limit", plain.copy().adaptiveLimit());
    run("No limit", plain);
  }

  private static void run(String name, Balancer.Builder builder) throws Exception {
    var workers = new ArrayList<ExecutorService>();
    var servers = new ArrayList<HttpServer>();
    for (int i = 0; i < 4; i++) {
      workers.add(Executors.newFixedThreadPool(2));
      servers.add(serve(workers.get(i)));
    }
    HttpClient client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    var millis = new ConcurrentLinkedQueue<Long>();
    try (Balancer<Endpoint> balancer = builder.build()) {
      balancer.update(
          servers.stream()
              .map(
                  server ->
                      Endpoint.of(
                          server.getAddress().getAddress().getHostAddress(),
                          server.getAddress().getPort()))
              .toList());
      long start = System.nanoTime();
      for (long call = 0; call < 2L * CAPACITY * SECONDS; call++) {
        TimeUnit.NANOSECONDS.sleep(
            start + call * 1_000_000_000 / (2 * CAPACITY) - System.nanoTime());
        long sent = System.nanoTime();
        Stages.whenDone(
            balancer.callAsync(
                server ->
                    client.sendAsync(
                        HttpRequest.newBuilder(URI.create("http://" + server.address())).build(),
                        HttpResponse.BodyHandlers.discarding())),
            (response, error) -> {
              if (error == null) {
                millis.add((System.nanoTime() - sent) / 1_000_000);
              }
            });
      }
      List<Long> sorted = millis.stream().sorted().toList();
      System.out.printf(
          "| %s | %d | %d ms |%n",
          name, 100 * sorted.size() / (CAPACITY * SECONDS), sorted.get(sorted.size() / 2));
    } finally {
      servers.forEach(server -> server.stop(0));
      workers.forEach(ExecutorService::shutdownNow);
    }
  }

  private static HttpServer serve(Executor workers) throws IOException {
    HttpServer server =
        HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 4096);
    server.setExecutor(workers);
    server.createContext(
        "/",
        exchange -> {
          try (exchange) {
            Thread.sleep(40);
            exchange.sendResponseHeaders(204, -1);
          } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
          }
        });
    server.start();
    return server;
  }
}
