package io.fairlead.examples.proxy;

import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.health.Heartbeats;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.redis.Codec;
import io.fairlead.redis.SharedState;
import io.fairlead.sticky.StickyRouter;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Joins the parts: a heartbeat registry lists the backends, a balancer chooses among them, and a
 * sticky router keeps each stream on one. Copies that share a Redis agree on backends and streams.
 *
 * <p>Whoever can register a backend can steer traffic, so control routes have a port of their own.
 */
public final class ReverseProxy implements AutoCloseable {
  private static final int MOST_CALLS = 500;
  private static final int BACKLOG = 1024;

  private final SharedState state;
  private final Router<Endpoint> router;
  private final Heartbeats<Endpoint> registry;
  private final Deque<Runnable> stops = new ArrayDeque<>();

  ReverseProxy(SharedState.Builder store, Duration deadAfter) {
    state = store.pinIdleTime(Duration.ofHours(1)).build();
    registry = Heartbeats.builder().deadAfter(deadAfter).build(state.heartbeats(Codec.endpoints()));
    Balancer<Endpoint> balancer =
        Balancer.builder(Policies.adaptive())
            .name("backends")
            .health(registry)
            .health(Outliers.ofDefaults())
            .retry(Retry.ofDefaults())
            .maxInFlight(MOST_CALLS)
            .build();
    balancer.discover(registry);
    router =
        StickyRouter.builder()
            .refreshWith(registry::refresh)
            .failOpen()
            .build(balancer, state.index());
  }

  /** Runs until the JVM stops, with the settings of the environment. */
  public static void main(String[] args) throws IOException {
    // The JDK's server otherwise waits for ever for a request, and delays small answers by 40 ms.
    System.getProperties().putIfAbsent("sun.net.httpserver.maxReqTime", "30");
    System.getProperties().putIfAbsent("sun.net.httpserver.nodelay", "true");

    Settings settings = Settings.of(System.getenv());
    var proxy = new ReverseProxy(SharedState.builder(settings.state()), Duration.ofSeconds(30));
    try {
      proxy.state.connect();
      System.out.println("Traffic on " + proxy.serveTraffic(settings.traffic()));
      System.out.println("Control on " + proxy.serveControl(settings.control()));
    } catch (IOException | RuntimeException e) {
      proxy.close();
      throw e;
    }
    Runtime.getRuntime().addShutdownHook(new Thread(proxy::close));
  }

  /** Starts forwarding, and returns the URL. */
  String serveTraffic(InetSocketAddress address) throws IOException {
    // Spare threads are left to tell callers that the limit on calls is reached.
    return serve(address, new Forwarder(router), MOST_CALLS + 100);
  }

  /** Starts the control routes, and returns their URL. */
  String serveControl(InetSocketAddress address) throws IOException {
    return serve(address, new ControlRoutes(registry, router), 100);
  }

  private synchronized String serve(InetSocketAddress address, HttpHandler handler, int threads)
      throws IOException {
    HttpServer server;
    try {
      server = HttpServer.create(address, BACKLOG);
    } catch (IOException e) {
      throw new IOException("Cannot listen on " + address + ": " + e.getMessage(), e);
    }
    var workers = new ThreadPoolExecutor(0, threads, 1, TimeUnit.MINUTES, new SynchronousQueue<>());
    server.setExecutor(workers);
    server.createContext("/", handler);
    server.start();
    stops.push(workers::shutdownNow);
    stops.push(() -> server.stop(0));
    return "http://" + Endpoint.of(address.getHostString(), server.getAddress().getPort());
  }

  /** Stops at once. Backends and pins stay in Redis for the other copies. */
  @Override
  public synchronized void close() {
    router.close();
    while (!stops.isEmpty()) {
      stops.pop().run();
    }
    state.close();
  }
}
