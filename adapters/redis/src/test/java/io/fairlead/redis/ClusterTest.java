package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.testkit.TestServers;
import io.lettuce.core.AclSetuserArgs;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ClusterTest extends Contracts {
  static final List<RedisProcess> shards = new ArrayList<>();

  @BeforeAll
  static void start() {
    for (int i = 0; i < 3; i++) {
      var shard = new RedisProcess("cluster-enabled yes", "cluster-require-full-coverage no");
      shards.add(shard);
      shard.admin().clusterAddSlots(IntStream.range(16384 * i / 3, 16384 * (i + 1) / 3).toArray());
      shard.admin().clusterSetConfigEpoch(i + 1);
      shards.forEach(other -> shard.admin().clusterMeet("127.0.0.1", other.port));
    }
    shards.forEach(ClusterTest::awaitReady);
  }

  static void awaitReady(RedisProcess shard) {
    Eventually.holds(
        () ->
            assertThat(shard.admin().clusterInfo())
                .contains("cluster_state:ok", "cluster_slots_ok:16384"));
  }

  @AfterAll
  static void stop() {
    shards.forEach(RedisProcess::close);
  }

  @Override
  List<RedisProcess> masters() {
    return shards;
  }

  @Override
  String uri() {
    return shards.get(0).uri().replace("redis:", "redis-cluster:") + "," + shards.get(1).address();
  }

  @Test
  void pinsSpreadOverTheShardsAndOneShardsOutageSparesTheRest() {
    StickyIndex index = open().index();
    IntStream.range(0, 60).forEach(i -> index.claim("k" + i, "a"));
    List<String> oneKeyEach =
        shards.stream()
            .map(shard -> shard.admin().randomkey().replace("fairlead-url:", ""))
            .toList();
    RedisProcess victim = shards.get(2);
    victim.admin().save();
    victim.close();
    try {
      assertThat(index.get(oneKeyEach.get(0))).isEqualTo("a");
      StickyIndex hasty = open(builder -> builder.timeout(Duration.ofSeconds(1))).index();
      Eventually.holds(() -> assertThat(hasty.get(oneKeyEach.get(1))).isEqualTo("a"));
      assertThatExceptionOfType(StoreException.class)
          .isThrownBy(() -> hasty.get(oneKeyEach.get(2)));
    } finally {
      victim.start();
      awaitReady(victim);
    }
    Eventually.holds(() -> assertThat(index.get(oneKeyEach.get(2))).isEqualTo("a"));
  }

  /** A command that had to wait for its shard's connection could be overtaken by a later one. */
  @Test
  void everyShardIsConnectedBeforeTheFirstCommand() {
    shards.forEach(RedisProcess::dropOtherClients);
    open().connect();
    assertThat(shards)
        .allSatisfy(
            shard ->
                assertThat(shard.admin().clientList().lines())
                    .as("clients, of which one is the test's")
                    .filteredOn(client -> !client.contains("TopologyRefresh"))
                    .hasSizeGreaterThan(1));
  }

  @Test
  void serversOutliveOneShardThatRefusesWrites() {
    HeartbeatStore<Endpoint> writer = open().heartbeats(Codec.endpoints());
    HeartbeatStore<Endpoint> reader = open().heartbeats(Codec.endpoints());
    List<Endpoint> servers = TestServers.servers("a", "b", "c", "d", "e", "f", "g", "h");
    servers.forEach(server -> writer.put(server, Duration.ofHours(1)).join());
    RedisProcess full =
        shards.stream()
            .filter(shard -> shard.admin().keys("fairlead-all-servers").isEmpty())
            .findFirst()
            .orElseThrow();
    List<String> doomed = full.admin().keys("fairlead-server:*");
    assertThat(doomed).isNotEmpty();
    // The reader must see each key due to expire, or it would take its going for a deletion.
    Eventually.holds(
        () -> {
          servers.forEach(server -> writer.put(server, Duration.ofHours(1)).join());
          doomed.forEach(key -> full.admin().pexpire(key, 300));
          assertThat(reader.readAll().join())
              .filteredOn(entry -> entry.remaining().toMinutes() == 0)
              .hasSameSizeAs(doomed);
        });
    full.admin().configSet("maxmemory", "1");
    try {
      assertThat(servers)
          .filteredOn(s -> catchThrowable(writer.put(s, Duration.ofHours(2))::join) != null)
          .hasSameSizeAs(doomed);
      Eventually.holds(() -> assertThat(full.admin().keys("fairlead-server:*")).isEmpty());
      assertThat(reader.readAll().join())
          .hasSameSizeAs(servers)
          .allMatch(entry -> entry.remaining().toHours() == 1);
      servers.forEach(server -> writer.remove(server.id()).join());
      assertThat(reader.readAll().join()).isEmpty();
    } finally {
      full.admin().configSet("maxmemory", "0");
    }
  }

  @Test
  void routersShareServersAndMoves() {
    try (var one = new Proxy(SharedState.builder(uri()));
        var other = new Proxy(SharedState.builder(uri()))) {
      one.beat("a");
      assertThat(one.pick("{k")).isEqualTo("a");
      other.beat("b");
      other.believe("a", ConnectivityState.TRANSIENT_FAILURE);
      assertThat(other.pick("{k")).isEqualTo("b");
      assertThat(one.pick("{k")).isEqualTo("b");
    }
  }

  @Test
  void writesTheFixturesWitnessAndNoKeyOutsideThePrefix() throws IOException {
    var user =
        AclSetuserArgs.Builder.on().addPassword("pw").keyPattern("srs-proxy-*").allCommands();
    shards.forEach(shard -> shard.admin().aclSetuser("ann", user));
    try (var state =
        SharedState.builder("redis-cluster://ann:pw@" + shards.get(0).address())
            .prefix("srs-proxy")
            .timeout(Duration.ofSeconds(30))
            .build()) {
      state
          .heartbeats(Codec.endpoints())
          .put(StoredFormatTest.ORIGIN, Duration.ofMinutes(5))
          .join();
    }
    String[] witness = StoredFormatTest.fixture(StoredFormatTest.WITNESS).get(0);
    assertThat(shards)
        .filteredOn(shard -> shard.admin().keys("*").contains(witness[0]))
        .singleElement()
        .satisfies(shard -> StoredFormatTest.assertHolds(shard, witness));
  }
}
