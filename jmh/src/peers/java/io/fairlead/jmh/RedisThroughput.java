package io.fairlead.jmh;

import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.redis.SharedState;
import io.fairlead.sticky.StickyRouter;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Stream;
import redis.embedded.RedisServer;

/**
 * Sticky hits in a real loopback Redis, beside bare GETs of the same keys through the same client.
 */
public final class RedisThroughput {
  private static final int ROUNDS = 3;
  private static final Duration TURN = Duration.ofSeconds(2);
  private static final String[] KEYS = Workload.keys(10_000);

  private RedisThroughput() {}

  /** Prints the table. */
  public static void main(String[] args) throws IOException {
    int port;
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = socket.getLocalPort();
    }
    String uri = "redis://127.0.0.1:" + port;
    RedisServer redis =
        RedisServer.newRedisServer().bind("127.0.0.1").port(port).setting("save \"\"").build();
    redis.start();
    try (var state = SharedState.builder(uri).prefix("bench").build();
        var client = RedisClient.create(uri);
        var router =
            StickyRouter.of(
                Subjects.balancer("round-robin", Workload.servers(10, false)), state.index())) {
      var bare = client.connect().async();
      Stream.of(KEYS).forEach(key -> router.pick(Request.of(key)));
      Function<String, CompletableFuture<?>> get =
          key ->
              bare.get("bench-url:" + key).toCompletableFuture().thenApply(Objects::requireNonNull);
      Function<String, CompletableFuture<?>> hit =
          key -> router.acquireAsync(Request.of(key), Duration.ZERO).thenAccept(Lease::success);

      System.out.println(
          "| Calls in flight | Sticky calls a second | Bare GETs a second |\n|--:|--:|--:|");
      for (int window : new int[] {1, 64}) {
        long hits = 0;
        long gets = 0;
        for (int round = 0; round <= ROUNDS; round++) {
          int counts = round == 0 ? 0 : 1; // the first round warms up
          hits += counts * perSecond(hit, window);
          gets += counts * perSecond(get, window);
        }
        System.out.printf(
            Locale.ROOT, "| %d | %,d | %,d |%n", window, hits / ROUNDS, gets / ROUNDS);
      }
    } finally {
      redis.stop();
    }
  }

  private static long perSecond(Function<String, CompletableFuture<?>> operation, int window) {
    var inFlight = new ArrayDeque<CompletableFuture<?>>();
    long end = System.nanoTime() + TURN.toNanos();
    int made = 0;
    while (System.nanoTime() - end < 0) {
      if (inFlight.size() == window) {
        inFlight.remove().join();
      }
      inFlight.add(operation.apply(KEYS[made++ % KEYS.length]));
    }
    inFlight.forEach(CompletableFuture::join);
    return made / TURN.toSeconds();
  }
}
