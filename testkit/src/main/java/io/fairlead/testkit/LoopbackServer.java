package io.fairlead.testkit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * A real HTTP server on a loopback port, which answers every request with its own name. A test can
 * make it slow or failing, kill it, and restart it on the same port. Thread-safe.
 */
public final class LoopbackServer implements AutoCloseable {
  private static final int BACKLOG = 1024;

  static {
    // Otherwise the JDK's server adds 40 ms to each answer, which would hide a test's own delays.
    System.getProperties().putIfAbsent("sun.net.httpserver.nodelay", "true");
  }

  private final String name;
  private final AtomicLong requests = new AtomicLong();
  private final PortHolder portHolder = new PortHolder();
  private volatile int port;
  private volatile int status = 200;
  private volatile Duration delay = Duration.ZERO;
  private @Nullable Running running;

  private record Running(HttpServer server, ExecutorService workers) {}

  private LoopbackServer(String name) {
    this.name = requireNonNull(name, "name");
  }

  /** Starts a server on a free port. */
  public static LoopbackServer start(String name) {
    var server = new LoopbackServer(name);
    server.restart();
    return server;
  }

  /** Returns the server's address, with its name as the id. */
  public Endpoint endpoint() {
    return Endpoint.of(InetAddress.getLoopbackAddress().getHostAddress(), port).withId(name);
  }

  /** Returns the URL of the server's root. */
  public URI uri() {
    return URI.create("http://" + endpoint().address() + "/");
  }

  /** Returns how many requests have arrived, over all restarts. */
  public long requests() {
    return requests.get();
  }

  /** Answers with {@code status}, from 200 to 599, from now on. Returns this. */
  public LoopbackServer respondWith(int status) {
    this.status = Checks.inRange("status", status, 200, 599);
    return this;
  }

  /** Waits for {@code delay} of real time before each answer from now on. Returns this. */
  public LoopbackServer delayBy(Duration delay) {
    this.delay = Checks.notNegative("delay", delay);
    return this;
  }

  /** Listens on the same port as before, closing any connections that were open. */
  public synchronized void restart() {
    close();
    portHolder.release();
    HttpServer server;
    try {
      server =
          HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), BACKLOG);
    } catch (IOException e) {
      throw new UncheckedIOException("Cannot listen on loopback port " + port, e);
    }
    ExecutorService workers = Executors.newCachedThreadPool();
    server.setExecutor(workers);
    server.createContext("/", this::answer);
    server.start();
    port = server.getAddress().getPort();
    running = new Running(server, workers);
  }

  /**
   * Stops at once, cutting off calls as a crash would. It keeps its port, which refuses
   * connections, until it is {@linkplain #restart restarted} or collected.
   */
  @Override
  public synchronized void close() {
    if (running != null) {
      running.server.stop(0);
      running.workers.shutdownNow();
      running = null;
      portHolder.hold(port);
    }
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      requests.incrementAndGet();
      exchange.getRequestBody().readAllBytes();
      TimeUnit.NANOSECONDS.sleep(delay.toNanos());
      int code = status;
      if (code == 204 || code == 304 || exchange.getRequestMethod().equals("HEAD")) {
        exchange.sendResponseHeaders(code, -1);
      } else {
        byte[] body = name.getBytes(UTF_8);
        exchange.sendResponseHeaders(code, body.length);
        exchange.getResponseBody().write(body);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
