package org.example.app;

import com.sun.net.httpserver.HttpServer;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.health.Outliers;
import io.fairlead.http.HttpClientRouting;
import io.fairlead.picker.Policies;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Routes real calls to two servers of its own, and throws if they go astray. */
public final class Main {
  public static void main(String[] args) throws Exception {
    List<HttpServer> servers = List.of(serve("a"), serve("b"));
    try (Balancer<Endpoint> balancer =
        Balancer.builder(Policies.roundRobin())
            .health(Outliers.ofDefaults())
            .recordPercentiles()
            .build()) {
      balancer.update(
          servers.stream().map(s -> Endpoint.of("127.0.0.1", s.getAddress().getPort())).toList());
      expect(Map.of("a", 5, "b", 5), callTenTimes(balancer));
      expect(true, balancer.stats().latencyAt(99).isPresent());

      balancer.setPolicy(new RandomStart());
      try (Router<Endpoint> sticky = StickyRouter.of(balancer, MemoryStickyIndex.ofDefaults())) {
        Stream<Endpoint> picks = Stream.generate(() -> sticky.pick(Request.of("user-7")));
        expect(1L, picks.limit(1000).distinct().count());
      }
    } finally {
      servers.forEach(server -> server.stop(0));
    }
  }

  private static Map<String, Integer> callTenTimes(Router<Endpoint> router) throws Exception {
    HttpClient client = HttpClientRouting.wrap(HttpClient.newHttpClient(), "localhost", router);
    HttpRequest request = HttpRequest.newBuilder(URI.create("http://localhost/")).build();
    var answers = new TreeMap<String, Integer>();
    for (int i = 0; i < 10; i++) {
      answers.merge(client.send(request, BodyHandlers.ofString()).body(), 1, Integer::sum);
    }
    return answers;
  }

  private static HttpServer serve(String name) throws IOException {
    HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    server.createContext(
        "/",
        exchange -> {
          try (exchange) {
            exchange.sendResponseHeaders(200, 0);
            exchange.getResponseBody().write(name.getBytes("UTF-8"));
          }
        });
    server.start();
    return server;
  }

  private static void expect(Object expected, Object actual) {
    if (!expected.equals(actual)) {
      throw new AssertionError("Expected " + expected + ", but got " + actual);
    }
  }
}
