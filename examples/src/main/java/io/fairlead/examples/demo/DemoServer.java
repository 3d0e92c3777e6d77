package io.fairlead.examples.demo;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.fairlead.Endpoint;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** A loopback HTTP server with four workers, which can be slowed, stopped and started again. */
final class DemoServer implements AutoCloseable {
  static final Duration WORK = Duration.ofMillis(40);
  static final int WORKERS = 4;

  private static final int BACKLOG = 4096;

  volatile Duration work = WORK;

  private int port;
  private Runnable stop = () -> {};

  DemoServer() {
    start();
  }

  Endpoint endpoint() {
    return Endpoint.of(InetAddress.getLoopbackAddress().getHostAddress(), port);
  }

  void start() {
    try {
      HttpServer server =
          HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), BACKLOG);
      ExecutorService workers = Executors.newFixedThreadPool(WORKERS);
      server.setExecutor(workers);
      server.createContext("/", this::answer);
      server.start();
      port = server.getAddress().getPort();
      stop =
          () -> {
            server.stop(0);
            workers.shutdownNow();
          };
    } catch (IOException e) {
      throw new UncheckedIOException("Cannot listen on loopback port " + port, e);
    }
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      Thread.sleep(work.toMillis());
      exchange.sendResponseHeaders(204, -1);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public void close() {
    stop.run();
    stop = () -> {};
  }
}
