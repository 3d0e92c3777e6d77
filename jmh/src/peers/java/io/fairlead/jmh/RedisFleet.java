package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.health.Heartbeats;
import io.fairlead.picker.Policies;
import io.fairlead.redis.Codec;
import io.fairlead.redis.SharedState;
import io.fairlead.sticky.StickyRouter;
import io.lettuce.core.RedisClient;
import io.lettuce.core.api.sync.RedisCommands;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import redis.embedded.RedisServer;

/**
 * What a fleet costs a real loopback Redis, with default settings. Servers register in bursts, and
 * then beat every 30 s while routers follow the registry and one of them makes sticky calls.
 *
 * <p>Arguments: the number of servers (10,000), of routers (10), and of servers in a burst (5,000).
 */
public final class RedisFleet {
  private static final long PERIOD_NANOS = Duration.ofSeconds(30).toNanos();
  private static final int HITS_PER_PERIOD = 3000;
  private static final String[] KEYS = Workload.keys(100);

  private final LongAdder failedBeats = new LongAdder();
  private final List<Runnable> stops = new ArrayList<>();

  /** How late each hit was started: the part of its latency that is the machine's own. */
  private final long[] lateness = new long[HITS_PER_PERIOD];

  private final List<Endpoint> servers;
  private final String uri;

  private RedisFleet(String uri, int size) {
    this.uri = uri;
    this.servers =
        IntStream.range(0, size)
            .mapToObj(i -> Endpoint.of("10.%d.%d.%d".formatted(i >> 16, i >> 8 & 255, i & 255), 80))
            .toList();
  }

  /** Prints one row of the table. */
  public static void main(String[] args) throws IOException {
    int port;
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = socket.getLocalPort();
    }
    RedisServer redis =
        RedisServer.newRedisServer().bind("127.0.0.1").port(port).setting("save \"\"").build();
    redis.start();
    var fleet = new RedisFleet("redis://127.0.0.1:" + port, argument(args, 0, 10_000));
    try (var client = RedisClient.create(fleet.uri)) {
      fleet.measure(argument(args, 1, 10), argument(args, 2, 5000), client.connect().sync());
    } finally {
      fleet.stops.forEach(Runnable::run);
      redis.stop();
    }
  }

  private static int argument(String[] args, int index, int absent) {
    return index < args.length ? Integer.parseInt(args[index]) : absent;
  }

  private void measure(int routerCount, int burst, RedisCommands<String, String> admin) {
    Heartbeats<Endpoint> writer = registry(open());
    var routers = IntStream.range(0, routerCount).mapToObj(i -> router()).toList();
    for (int from = 0; from < servers.size(); from += burst) {
      servers.subList(from, Math.min(servers.size(), from + burst)).stream()
          .map(server -> beat(writer, server))
          .toList()
          .forEach(CompletableFuture::join);
    }
    long failedRegistrations = failedBeats.sumThenReset();

    runPeriod(writer, routers.get(0)); // warms up
    failedBeats.reset();
    double cpuBefore = cpuSeconds(admin);
    long ownCpuBefore = ownCpuNanos();
    long start = System.nanoTime();
    long[] latencies = runPeriod(writer, routers.get(0));
    double share = (cpuSeconds(admin) - cpuBefore) / ((System.nanoTime() - start) / 1e9);
    double ownShare = (double) (ownCpuNanos() - ownCpuBefore) / (System.nanoTime() - start);

    Arrays.sort(latencies);
    Arrays.sort(lateness);
    System.out.println(
        "| Servers | Routers | Failed registrations | Failed beats | Routers in step | Redis CPU"
            + " | JVM CPU | Hit p50 | Hit p99 | Wake-up p99 |\n|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    System.out.printf(
        Locale.ROOT,
        "| %,d | %d | %,d | %,d | %d | %.1f%% | %.0f%% | %.1f ms | %.1f ms | %.1f ms |%n",
        servers.size(),
        routerCount,
        failedRegistrations,
        failedBeats.sum(),
        routers.stream().filter(this::isInStep).count(),
        100 * share,
        100 * ownShare,
        latencies[latencies.length / 2] / 1e6,
        latencies[latencies.length * 99 / 100] / 1e6,
        lateness[lateness.length * 99 / 100] / 1e6);
  }

  /** Returns each hit's latency, counted from when it was due, so that a stall hides no call. */
  private long[] runPeriod(Heartbeats<Endpoint> writer, StickyRouter<Endpoint> router) {
    var hits = new ArrayList<CompletableFuture<Long>>();
    long start = System.nanoTime();
    int beaten = 0;
    for (int tick = 1; tick <= HITS_PER_PERIOD; tick++) {
      long due = start + PERIOD_NANOS * tick / HITS_PER_PERIOD;
      while (due - System.nanoTime() > 0) {
        LockSupport.parkNanos(due - System.nanoTime());
      }
      lateness[tick - 1] = System.nanoTime() - due;
      hits.add(
          router
              .acquireAsync(Request.of(KEYS[tick % KEYS.length]), Duration.ZERO)
              .thenAccept(lease -> lease.success())
              .handle((done, error) -> error == null ? System.nanoTime() - due : PERIOD_NANOS));
      while (beaten < (long) servers.size() * tick / HITS_PER_PERIOD) {
        var unused = beat(writer, servers.get(beaten++));
      }
    }
    return hits.stream().mapToLong(CompletableFuture::join).toArray();
  }

  private CompletableFuture<?> beat(Heartbeats<Endpoint> writer, Endpoint server) {
    return writer
        .beat(server)
        .exceptionally(
            error -> {
              failedBeats.increment();
              return null;
            });
  }

  private boolean isInStep(StickyRouter<Endpoint> router) {
    var stats = router.stats();
    return stats.error().isEmpty() && stats.rows().size() == servers.size();
  }

  private StickyRouter<Endpoint> router() {
    SharedState state = open();
    Heartbeats<Endpoint> registry = registry(state);
    Balancer<Endpoint> pool = Balancer.builder(Policies.roundRobin()).health(registry).build();
    pool.discover(registry);
    stops.add(0, pool::close);
    return StickyRouter.builder().refreshWith(registry::refresh).build(pool, state.index());
  }

  private static Heartbeats<Endpoint> registry(SharedState state) {
    return Heartbeats.builder().build(state.heartbeats(Codec.endpoints()));
  }

  private SharedState open() {
    SharedState state = SharedState.of(uri);
    stops.add(state::close);
    state.connect();
    return state;
  }

  private static long ownCpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }

  private static double cpuSeconds(RedisCommands<String, String> admin) {
    return admin
        .info("cpu")
        .lines()
        .filter(line -> line.matches("used_cpu_(sys|user):.*"))
        .mapToDouble(line -> Double.parseDouble(line.substring(line.indexOf(':') + 1)))
        .sum();
  }
}
