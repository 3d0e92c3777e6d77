package io.fairlead.kubernetes;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/**
 * The list and watch operations on the slices of shop/orders, as Kubernetes' API reference gives
 * them. The pages of a list come from one snapshot, a watch replays what followed its version, and
 * versions expire. A test can put an answer of its own in front of either.
 */
final class ScriptedApiServer implements AutoCloseable {
  static {
    System.setProperty("sun.net.httpserver.nodelay", "true");
  }

  /** The query of each request, with its Authorization header under that name. */
  final List<Map<String, String>> requests = new CopyOnWriteArrayList<>();

  final Queue<HttpHandler> nextLists = new ConcurrentLinkedQueue<>();
  final Queue<HttpHandler> nextWatches = new ConcurrentLinkedQueue<>();

  /** Passes a request on to the server's usual answer. */
  final HttpHandler asUsual = this::answer;

  private final HttpServer server;
  private final ExecutorService workers = Executors.newCachedThreadPool();
  private final Map<String, String> slices = new TreeMap<>();
  private final Map<Integer, List<String>> snapshots = new HashMap<>();

  /** The event that made each version, from version 1. */
  private final List<String> events = new ArrayList<>();

  private final List<HttpExchange> watches = new ArrayList<>();
  private int oldestVersion;

  /** Starts a server on loopback, with TLS unless {@code certificate} is null. */
  ScriptedApiServer(TestCertificate certificate) throws IOException {
    var address = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
    if (certificate == null) {
      server = HttpServer.create(address, 0);
    } else {
      HttpsServer secure = HttpsServer.create(address, 0);
      secure.setHttpsConfigurator(new HttpsConfigurator(certificate.serverContext()));
      server = secure;
    }
    server.setExecutor(workers);
    server.createContext(
        "/apis/discovery.k8s.io/v1/namespaces/shop/endpointslices", this::dispatch);
    server.start();
  }

  URI uri() {
    String scheme = server instanceof HttpsServer ? "https" : "http";
    return URI.create(scheme + "://127.0.0.1:" + server.getAddress().getPort() + "/");
  }

  synchronized void put(String slice) {
    String name = slice.replaceFirst("(?s).*?\"name\":\"([^\"]*)\".*", "$1");
    publish(slices.containsKey(name) ? "MODIFIED" : "ADDED", slice);
    slices.put(name, slice.replace(Slices.VERSION, version()));
  }

  synchronized void delete(String name) {
    publish("DELETED", slices.remove(name).replaceFirst("\"v\\d+\"", '"' + Slices.VERSION + '"'));
  }

  synchronized void bookmark() {
    publish(
        "BOOKMARK",
        "{\"kind\":\"EndpointSlice\",\"apiVersion\":\"discovery.k8s.io/v1\",\"metadata\":{\"resourceVersion\":\""
            + Slices.VERSION
            + "\"}}");
  }

  /** Versions are opaque to clients, so these are not plain numbers. */
  synchronized String version() {
    return "v" + events.size();
  }

  synchronized void expireOldVersions() {
    oldestVersion = events.size();
  }

  synchronized int openWatches() {
    return watches.size();
  }

  synchronized void endWatches() {
    watches.forEach(HttpExchange::close);
    watches.clear();
  }

  /** Stops writing to the open watches, and leaves their connections open. */
  synchronized void silenceWatches() {
    watches.clear();
  }

  synchronized List<String> events() {
    return List.copyOf(events);
  }

  static String status(int code, String message) {
    return "{\"kind\":\"Status\",\"apiVersion\":\"v1\",\"metadata\":{},\"status\":\"Failure\",\"message\":\"%s\",\"code\":%d}"
        .formatted(message, code);
  }

  static String event(String type, String object) {
    return "{\"type\":\"" + type + "\",\"object\":" + object + "}\n";
  }

  static HttpHandler refusal(int code, String message) {
    return reply(code, status(code, message));
  }

  static HttpHandler reply(int code, String body) {
    return exchange -> {
      try (exchange) {
        exchange.sendResponseHeaders(code, 0);
        exchange.getResponseBody().write(body.getBytes(UTF_8));
      }
    };
  }

  private void publish(String type, String object) {
    String event = event(type, object.replace(Slices.VERSION, "v" + (events.size() + 1)));
    events.add(event);
    watches.removeIf(watch -> !write(watch, event));
  }

  private static boolean write(HttpExchange watch, String text) {
    try {
      watch.getResponseBody().write(text.getBytes(UTF_8));
      watch.getResponseBody().flush();
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private static Map<String, String> queryOf(HttpExchange exchange) {
    var query = new HashMap<String, String>();
    for (String pair : exchange.getRequestURI().getRawQuery().split("&", -1)) {
      String[] parts = pair.split("=", 2);
      query.put(parts[0], URLDecoder.decode(parts[1], UTF_8));
    }
    return query;
  }

  private void dispatch(HttpExchange exchange) throws IOException {
    Map<String, String> query = queryOf(exchange);
    HttpHandler scripted = (query.containsKey("watch") ? nextWatches : nextLists).poll();
    query.put(
        "Authorization", String.valueOf(exchange.getRequestHeaders().getFirst("Authorization")));
    requests.add(query);
    (scripted == null ? asUsual : scripted).handle(exchange);
  }

  private synchronized void answer(HttpExchange exchange) throws IOException {
    Map<String, String> query = queryOf(exchange);
    if (!"kubernetes.io/service-name=orders".equals(query.get("labelSelector"))) {
      refusal(400, "this server has only one service").handle(exchange);
    } else if (query.containsKey("watch")) {
      watch(exchange, Integer.parseInt(query.get("resourceVersion").substring(1)));
    } else if (query.containsKey("continue") && query.containsKey("resourceVersion")) {
      refusal(400, "specifying resource version is not allowed when using continue")
          .handle(exchange);
    } else {
      reply(200, page(query.get("continue"), Integer.parseInt(query.get("limit"))))
          .handle(exchange);
    }
  }

  synchronized String page(String continueToken, int limit) {
    String[] token =
        (continueToken == null ? events.size() + "+/=0" : continueToken).split("\\+/=", 2);
    List<String> all =
        snapshots.computeIfAbsent(Integer.valueOf(token[0]), it -> List.copyOf(slices.values()));
    int from = Integer.parseInt(token[1]);
    int to = Math.min(all.size(), from + limit);
    return "{\"kind\":\"EndpointSliceList\",\"apiVersion\":\"discovery.k8s.io/v1\",\"metadata\":{\"resourceVersion\":\"v%s\"%s},\"items\":[%s]}\n"
        .formatted(
            token[0],
            to < all.size() ? ",\"continue\":\"" + token[0] + "+/=" + to + "\"" : "",
            String.join(",", all.subList(from, to)));
  }

  private void watch(HttpExchange exchange, int from) throws IOException {
    if (from < oldestVersion) {
      reply(200, event("ERROR", status(410, "too old resource version"))).handle(exchange);
      return;
    }
    exchange.sendResponseHeaders(200, 0);
    if (!write(exchange, String.join("", events.subList(from, events.size())))) {
      throw new UncheckedIOException(new IOException("the client has gone"));
    }
    watches.add(exchange);
  }

  @Override
  public void close() {
    server.stop(0);
    workers.shutdownNow();
  }
}
