package io.fairlead.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.fairlead.Endpoint;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** A loopback server whose answer depends on the path. */
final class ScriptedServer implements AutoCloseable {
  final List<String> seen = new CopyOnWriteArrayList<>();
  final Semaphore arrivals = new Semaphore(0);
  final CountDownLatch release = new CountDownLatch(1);
  volatile String host;
  private final ExecutorService workers = Executors.newCachedThreadPool();
  private final HttpServer server;

  ScriptedServer() {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    try {
      server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 100);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    server.setExecutor(workers);
    server.createContext("/", this::answer);
    server.start();
  }

  Endpoint endpoint() {
    return Endpoint.of("127.0.0.1", server.getAddress().getPort());
  }

  void awaitArrival() throws InterruptedException {
    assertThat(arrivals.tryAcquire(30, TimeUnit.SECONDS)).isTrue();
  }

  private void answer(HttpExchange exchange) throws IOException {
    String body = new String(exchange.getRequestBody().readAllBytes(), UTF_8);
    host = exchange.getRequestHeaders().getFirst("Host");
    seen.add((exchange.getRequestMethod() + " " + exchange.getRequestURI() + " " + body).strip());
    arrivals.release();
    switch (exchange.getRequestURI().getPath()) {
      case "/hang" -> await();
      case "/fail" -> exchange.sendResponseHeaders(503, -1);
      case "/stream" -> {
        start(exchange, 0);
        await();
      }
      case "/redirect" -> {
        exchange.getResponseHeaders().set("Location", exchange.getRequestURI().getQuery());
        exchange.sendResponseHeaders(302, -1);
      }
      default -> {
        exchange.getResponseHeaders().set("Cache-Control", "max-age=600");
        start(exchange, 1);
      }
    }
    exchange.close();
  }

  private static void start(HttpExchange exchange, int length) throws IOException {
    exchange.sendResponseHeaders(200, length);
    exchange.getResponseBody().write('x');
    exchange.getResponseBody().flush();
  }

  private void await() throws IOException {
    try {
      release.await();
    } catch (InterruptedException e) {
      throw new IOException(e);
    }
  }

  @Override
  public void close() {
    server.stop(0);
    workers.shutdownNow();
  }
}
