package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.TestServers;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** Separate JVMs race to claim 10,000 keys, and then to move them all. */
class RacingProcessesTest {
  private static final int KEYS = 10_000;
  private static final int KEYS_AT_ONCE = 100;

  @Test
  void jvmsAgreeOnEveryKey() throws Exception {
    var jvms = new ArrayList<Process>();
    try (var redis = new RedisProcess()) {
      for (int i = 0; i < 2; i++) {
        String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
        jvms.add(
            new ProcessBuilder(
                    java,
                    "-XX:TieredStopAtLevel=1",
                    "-XX:+UseSerialGC",
                    "-XX:-UsePerfData", // whose warnings would go to the standard output
                    "-cp",
                    System.getProperty("java.class.path"),
                    Racer.class.getName(),
                    redis.uri(),
                    "" + i)
                .redirectError(Path.of("target", "racer-" + i + ".log").toFile())
                .start());
      }
      var writes = new long[jvms.size()];
      for (String generation : List.of("first", "second")) {
        for (int start = 0; start < KEYS; start += KEYS_AT_ONCE) {
          String order = generation + " " + start;
          int round = start / KEYS_AT_ONCE;
          List<String> answers =
              generation.equals("first") && (round == 1 || round == 2)
                  ? tellWithHeadStart(jvms, order, round - 1, redis)
                  : tell(jvms, order);
          assertThat(answers).containsOnly(answers.get(0));
          assertThat(answers.get(0).split(" ", -1))
              .hasSize(KEYS_AT_ONCE)
              .allMatch(id -> id.startsWith(generation));
        }
      }
      List<String> counts = tell(jvms, "count");
      Arrays.setAll(writes, i -> Long.parseLong(counts.get(i)));
      assertThat(LongStream.of(writes).sum()).isEqualTo(2 * KEYS);
      assertThat(LongStream.of(writes)).as("each won some races").allMatch(count -> count > 0);
    } finally {
      jvms.forEach(Process::destroyForcibly);
    }
  }

  /** Gives all the same order at once, so that they stay in step, and returns their answers. */
  private static List<String> tell(List<Process> jvms, String order) throws IOException {
    jvms.forEach(jvm -> send(jvm, order));
    return answersOf(jvms);
  }

  /** Makes sure of a race that {@code leader} wins: all have read before its write is served. */
  private static List<String> tellWithHeadStart(
      List<Process> jvms, String order, int leader, RedisProcess redis) throws IOException {
    redis.holdWritesDuring(
        () -> {
          for (int i = 0; i < jvms.size(); i++) {
            send(jvms.get((leader + i) % jvms.size()), order);
            String held = "blocked_clients:" + (i + 1) + "\r";
            Eventually.holds(() -> assertThat(redis.admin().info("clients")).contains(held));
          }
        });
    return answersOf(jvms);
  }

  private static void send(Process jvm, String order) {
    try {
      jvm.outputWriter(UTF_8).append(order).append('\n').flush();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static List<String> answersOf(List<Process> jvms) throws IOException {
    var answers = new ArrayList<String>();
    for (Process jvm : jvms) {
      answers.add(jvm.inputReader(UTF_8).readLine());
    }
    return answers;
  }

  static final class Racer {
    public static void main(String[] arguments) throws IOException {
      // Each would choose another server than its rival for every key.
      Balancer<Endpoint> balancer =
          Balancer.builder(
                  (pool, previous) ->
                      request -> pool.available().get(Integer.parseInt(arguments[1])))
              .build();
      try (var state = SharedState.builder(arguments[0]).timeout(Duration.ofMinutes(1)).build()) {
        var router = StickyRouter.of(balancer, state.index());
        var orders = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String order; (order = orders.readLine()) != null; ) {
          System.out.println(obey(order.split(" ", -1), balancer, router));
        }
      }
    }

    private static String obey(
        String[] order, Balancer<Endpoint> balancer, Router<Endpoint> router) {
      if (order[0].equals("count")) {
        Map<String, Long> counters = router.stats().counters();
        return "" + (counters.get("sticky.claims") + counters.get("sticky.moves"));
      }
      balancer.update(TestServers.servers(order[0] + "-0", order[0] + "-1"));
      int start = Integer.parseInt(order[1]);
      return IntStream.range(start, start + KEYS_AT_ONCE)
          .mapToObj(
              i ->
                  router.callAsync(
                      Request.of("k" + i), s -> CompletableFuture.completedFuture(s.id())))
          .toList()
          .stream()
          .map(CompletableFuture::join)
          .collect(Collectors.joining(" "));
    }
  }
}
