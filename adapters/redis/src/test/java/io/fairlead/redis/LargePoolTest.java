package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.testkit.TestServers;
import io.lettuce.core.SetArgs;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Pools too large to be read whole each time, beside writers that know only format 1. */
class LargePoolTest {
  static final String LIST = "fairlead-all-servers";
  static final String LOG = LIST + "{" + LIST + "}-log";
  static final String SEAL = LIST + "{" + LIST + "}-seal";
  static final Duration HOUR = Duration.ofHours(1);
  static final Endpoint TEMPLATE = TestServers.server("template");

  final RedisProcess redis = new RedisProcess();
  final SharedState state = Contracts.patient(redis.uri()).build();
  final HeartbeatStore<Endpoint> writer = state.heartbeats(Codec.endpoints());
  final HeartbeatStore<Endpoint> reader = state.heartbeats(Codec.endpoints());

  /** The weight of each server that should be stored. */
  final Map<String, Integer> expected = new TreeMap<>();

  @AfterEach
  void stop() {
    state.close();
    redis.close();
  }

  CompletableFuture<Void> put(String id, int weight) {
    expected.put(id, weight);
    return writer.put(TEMPLATE.withId(id).withWeight(weight), HOUR);
  }

  void remove(String id) {
    expected.remove(id);
    writer.remove(id).join();
  }

  void register(int count) {
    IntStream.range(0, count)
        .mapToObj(i -> put("s" + i, 1))
        .toList()
        .forEach(CompletableFuture::join);
  }

  /** Writes as the SRS proxy does: the key, and then the whole list. */
  void putUnlogged(String id, int weight) {
    expected.put(id, weight);
    String key = "fairlead-server:" + id;
    String text = Codec.endpoints().encode(TEMPLATE.withId(id).withWeight(weight));
    redis.admin().set(key, text, SetArgs.Builder.ex(HOUR));
    List<Object> list = list();
    if (!list.contains(key)) {
      list.add(key);
    }
    redis.admin().set(LIST, Json.write(list));
  }

  /** Removes as release 0.1.0 does. */
  void removeUnlogged(String id) {
    expected.remove(id);
    redis.admin().del("fairlead-server:" + id);
    List<Object> list = list();
    list.remove("fairlead-server:" + id);
    redis.admin().set(LIST, Json.write(list));
  }

  List<Object> list() {
    return new ArrayList<>((List<?>) Json.read(redis.admin().get(LIST)));
  }

  Map<String, Integer> read() {
    var weights = new TreeMap<String, Integer>();
    reader.readAll().join().forEach(it -> weights.put(it.id(), it.server().orElseThrow().weight()));
    return weights;
  }

  @Test
  void writesAndQuietReadsNeverTouchTheWholePool() {
    register(2000);
    assertThat(read()).isEqualTo(expected);
    String edition = redis.admin().get(SEAL).split(" ", -1)[0];
    assertThat(redis.commandsDuring(() -> put("s1", 2).join())).isLessThan(15);
    assertThat(redis.commandsDuring(() -> put("new", 1).join())).isLessThan(20);
    assertThat(redis.commandsDuring(() -> remove("s2"))).isLessThan(15);
    assertThat(redis.commandsDuring(() -> assertThat(read()).isEqualTo(expected))).isLessThan(550);
    assertThat(redis.admin().get(SEAL)).as("the list was not rewritten").startsWith(edition);
    assertThat(list()).hasSize(2001).endsWith("fairlead-server:new");

    // A value that changes with no trace is found by the samples, and is then watched closely.
    putUnlogged("s3", 2);
    IntStream.range(0, 2000 / 256).forEach(i -> read());
    assertThat(read()).isEqualTo(expected);
    putUnlogged("s3", 3);
    assertThat(read()).isEqualTo(expected);

    // A swap leaves the list as long as it was.
    removeUnlogged("s4");
    putUnlogged("t4", 1);
    assertThat(read()).isEqualTo(expected);
    put("s4", 1).join();
    put("t4", 2).join();
    assertThat(read()).isEqualTo(expected);
    assertThat(list()).doesNotHaveDuplicates().contains("fairlead-server:s4");

    IntStream.range(100, 230).forEach(i -> remove("s" + i));
    assertThat(read()).isEqualTo(expected);
    state.connect(); // comes after the prune
    assertThat(list()).hasSize(expected.size());
  }

  @Test
  void theKeysBesideTheListMayBeLostOrSpoilt() {
    register(300);
    List<Runnable> mishaps =
        List.of(
            () -> redis.admin().del(LOG),
            () -> redis.admin().del(SEAL),
            () -> redis.admin().set(SEAL, "junk"),
            () -> redis.admin().set(LOG, "not a sorted set"));
    for (Runnable mishap : mishaps) {
      read();
      mishap.run();
      put("s1", expected.size()).join();
      put("n" + expected.size(), 1).join();
      assertThat(read()).isEqualTo(expected);
      assertThat(list()).hasSize(expected.size());
    }
  }

  @Test
  @Tag("slow")
  void aReaderFollowsAnyMixOfWriters() {
    register(400);
    var random = new Random(1);
    for (int step = 0; step < 3000; step++) {
      String id = "s" + random.nextInt(500);
      int action = random.nextInt(40);
      if (action < 20) {
        put(id, step).join();
      } else if (action < 26) {
        remove(id);
      } else if (action == 26) {
        removeUnlogged(id);
      } else if (action < 29) {
        putUnlogged(id, step);
        read(); // two samples cover the pool
        read();
      } else {
        assertThat(read()).as("step " + step).isEqualTo(expected);
        assertThat(list()).doesNotHaveDuplicates();
      }
    }
  }
}
