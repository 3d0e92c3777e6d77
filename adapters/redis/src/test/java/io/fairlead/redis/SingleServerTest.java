package io.fairlead.redis;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.SessionStore;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestServers;
import io.lettuce.core.AclSetuserArgs;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SingleServerTest extends Contracts {
  static RedisProcess redis;

  @BeforeAll
  static void start() {
    redis = new RedisProcess();
  }

  @AfterAll
  static void stop() {
    redis.close();
  }

  @Override
  List<RedisProcess> masters() {
    return List.of(redis);
  }

  @Override
  String uri() {
    return redis.uri();
  }

  Proxy proxy() {
    return new Proxy(SharedState.builder(uri()));
  }

  @Test
  void hitIsOneCommand() {
    redis.dropOtherClients(); // an earlier test's last renewal would be counted
    try (Proxy proxy = proxy()) {
      proxy.beat("a");
      proxy.pick("k");
      redis.admin().configResetstat();
      IntStream.range(0, 100).forEach(i -> proxy.pick("k"));
      assertThat(
              redis
                  .admin()
                  .info("commandstats")
                  .lines()
                  .filter(line -> line.matches("cmdstat_(?!config).*")))
          .singleElement()
          .asString()
          .startsWith("cmdstat_get:calls=100,");
    }
  }

  @Test
  void pinToAServerNotHeardOfYetIsFollowed() {
    try (Proxy early = proxy();
        Proxy late = proxy()) {
      late.beat("old");
      early.beat("new");
      early.state.index().claim("k", "new");
      assertThat(late.balancer.find("new")).isNull();
      assertThat(late.pick("k")).isEqualTo("new");
    }
  }

  @Test
  void keyOfAnExpiredServerMovesOnceForAll() {
    try (Proxy one = proxy();
        Proxy other = proxy()) {
      one.beat("a");
      assertThat(one.pick("k")).isEqualTo("a");
      redis.elapse(Duration.ofMinutes(4));
      other.beat("b", "c");
      redis.elapse(Duration.ofMinutes(1));
      one.refresh();
      other.refresh();
      String moved = other.pick("k");
      assertThat(one.pick("k")).isEqualTo(moved).isIn("b", "c");
      assertThat(redis.admin().get("fairlead-all-servers")).doesNotContain("server:a");
      one.beat("a");
      assertThat(one.pick("k")).isEqualTo(moved);
    }
  }

  @Test
  void processesThatDisagreeDoNotTossAKey() {
    try (Proxy one = proxy();
        Proxy other = proxy()) {
      one.beat("a", "b");
      other.refresh();
      one.state.index().claim("k", "a");
      one.believe("a", TRANSIENT_FAILURE);
      other.believe("b", TRANSIENT_FAILURE);
      for (int round = 0; round < 8; round++) {
        assertThat(one.pick("k")).isEqualTo("b");
        assertThat(other.pick("k")).isEqualTo("a");
        assertThat(redis.admin().get("fairlead-url:k")).isEqualTo("fairlead-server:b");
        one.state.connect();
        one.time.advance(Duration.ofSeconds(25));
        redis.elapse(Duration.ofSeconds(25));
      }
      // The mover may undo its own move, and anyone may once it has stopped using the key.
      one.believe("a", READY);
      one.believe("b", TRANSIENT_FAILURE);
      assertThat(one.pick("k")).isEqualTo("a");
      assertThat(redis.admin().get("fairlead-url:k")).isEqualTo("fairlead-server:a");
      other.believe("b", READY);
      other.believe("a", TRANSIENT_FAILURE);
      redis.elapse(Duration.ofMinutes(1));
      other.pick("k");
      assertThat(redis.admin().get("fairlead-url:k")).isEqualTo("fairlead-server:b");
    }
  }

  @Test
  void moverRenewsOnlyItsOwnNotes() {
    var time = new FakeTime();
    StickyIndex stays = open(builder -> builder.time(time)).index();
    StickyIndex exits = open().index();
    assertThat(stays.proposeMoveAsync("k", "x", "y").join()).isTrue();
    assertThat(exits.proposeMoveAsync("k", "y", "z").join()).isTrue();
    for (int i = 0; i < 2; i++) {
      assertThat(stays.proposeMoveAsync("k", "z", "y").join()).isFalse();
      time.advance(Duration.ofSeconds(35));
      stays.get("k");
      age(Duration.ofSeconds(35));
    }
    assertThat(stays.proposeMoveAsync("k", "z", "y").join()).isTrue();
    assertThat(exits.proposeMoveAsync("k", "y", "x").join()).isFalse();
    assertThat(redis.admin().hkeys("fairlead-left:k")).containsOnly("x", "z");
  }

  @Test
  void keyThatKeepsMovingKeepsFewNotes() {
    StickyIndex index = open().index();
    for (int i = 0; i < 12; i++) {
      assertThat(index.proposeMoveAsync("k", "s" + i, "s" + (i + 1)).join()).isTrue();
      redis.elapse(Duration.ofMillis(10));
    }
    assertThat(redis.admin().hkeys("fairlead-left:k")).hasSize(8).contains("s4", "s11");
  }

  @Test
  void unreadablePinFailsOnlyItsKey() {
    redis.admin().set("fairlead-url:junk", "");
    redis.admin().lpush("fairlead-url:list", "x");
    try (Proxy proxy = proxy()) {
      proxy.beat("a");
      assertThat(proxy.state.sweep(id -> true)).isZero();
      for (String key : List.of("junk", "list")) {
        assertThatExceptionOfType(StoreException.class).isThrownBy(() -> proxy.pick(key));
        assertThatExceptionOfType(StoreException.class)
            .isThrownBy(() -> proxy.state.index().claim(key, "a"));
        assertThat(proxy.pick("sound")).isEqualTo("a");
        assertThat(proxy.state.index().clear(key)).isTrue();
        assertThat(proxy.pick(key)).isEqualTo("a");
      }
    }
  }

  @Test
  void unreadableSessionIsAnErrorAndIsNotRenewed() {
    var store =
        open()
            .sessions(
                SessionStore.Layout.<Integer>of("n", n -> "k"),
                Codec.of(Object::toString, Integer::valueOf));
    redis.admin().set("fairlead-n:k", "junk");
    redis.admin().expire("fairlead-n:k", 60);
    assertThatExceptionOfType(StoreException.class).isThrownBy(() -> store.load("n", "k"));
    assertThatExceptionOfType(StoreException.class).isThrownBy(() -> store.loadOrStore(1));
    assertThat(redis.admin().ttl("fairlead-n:k")).isBetween(1L, 60L);
    assertThat(store.remove("n", "k")).isTrue();
    assertThat(store.loadOrStore(1)).isOne();
  }

  @Test
  void unreadableServerSparesTheOthers() {
    HeartbeatStore<Endpoint> store = open().heartbeats(Codec.endpoints());
    TestServers.servers("a", "junk", "list", "alias")
        .forEach(s -> store.put(s, Duration.ofHours(1)).join());
    redis.admin().persist("fairlead-server:a");
    redis.admin().set("fairlead-server:junk", "{");
    redis.admin().set("fairlead-server:alias", redis.admin().get("fairlead-server:a"));
    redis.admin().del("fairlead-server:list");
    redis.admin().lpush("fairlead-server:list", "x");
    assertThat(store.readAll().join().stream().map(it -> it.id() + " " + it.error().isPresent()))
        .containsExactly("a false", "junk true", "list true", "alias true");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "[\"cut", "7", "[1]", "{\"a\":1}"})
  void unreadableListIsRebuilt(String junk) {
    HeartbeatStore<Endpoint> store = open().heartbeats(Codec.endpoints());
    store.put(TestServers.server("a"), Duration.ofHours(1)).join();
    redis.admin().set("fairlead-all-servers", junk);
    assertThat(store.readAll().join()).hasSize(1);
    redis.admin().set("fairlead-all-servers", junk);
    store.put(TestServers.server("b"), Duration.ofHours(1)).join();
    assertThat(redis.admin().get("fairlead-all-servers")).contains("server:a", "server:b");
    Stream.of("a", "b").forEach(id -> store.remove(id).join());
    assertThat(redis.admin().get("fairlead-all-servers")).isEqualTo("[]");
  }

  @Test
  void usesTheGivenUserAndDatabase() {
    redis
        .admin()
        .aclSetuser(
            "ann", AclSetuserArgs.Builder.on().addPassword("p@ss/#:%+").allKeys().allCommands());
    try (var state = patient("redis://ann:p@ss/#:%25+@" + redis.address() + "/3").build()) {
      state.index().claim("k", "a");
    }
    assertThat(redis.admin().info("keyspace")).contains("db3:keys=1").doesNotContain("db0");
  }

  @Test
  void wrongPasswordIsReportedAndNotShown() {
    try (var state = patient("redis://:hunter2@" + redis.address()).build()) {
      Throwable error = catchThrowable(state::connect);
      assertThat(error)
          .isInstanceOf(StoreException.class)
          .hasMessageContainingAll(redis.address(), "WRONGPASS");
      var trace = new StringWriter();
      error.printStackTrace(new PrintWriter(trace));
      assertThat(trace + " " + state + state.index()).doesNotContain("hunter2");
    }
  }

  @Test
  void closedStateFailsAndLeavesNoConnection() {
    SharedState state = open();
    state.connect();
    state.close();
    state.close();
    assertThatExceptionOfType(StoreException.class)
        .isThrownBy(() -> state.index().get("k"))
        .withMessageContaining("closed");
    Eventually.holds(() -> assertThat(redis.admin().clientList().lines()).hasSize(1));
  }
}
