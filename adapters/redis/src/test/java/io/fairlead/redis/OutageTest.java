package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.StoreException;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import javax.net.ServerSocketFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class OutageTest {
  static final Request KEY = Request.of("k");

  /** Its choice is the same however many calls have timed out and failed open before. */
  final Balancer<Endpoint> balancer = Balancer.builder(TestPolicies.constant("a")).build();

  @BeforeEach
  void listServers() {
    balancer.update(TestServers.servers("a", "b", "c"));
  }

  static SharedState open(String uri) {
    SharedState state = SharedState.builder(uri).timeout(Duration.ofMillis(500)).build();
    Eventually.holds(state::connect);
    return state;
  }

  /** Shows what each kind of router does between {@code begin} and {@code end}, and after. */
  void rideOut(SharedState state, Runnable begin, Runnable end) {
    var closed = StickyRouter.of(balancer, state.index());
    var open = StickyRouter.builder().failOpen().build(balancer, state.index());
    Eventually.holds(() -> assertThat(state.index().claim("k", "c")).isEqualTo("c"));
    Eventually.holds(() -> assertThat(state.index().claim("unseen", "c")).isEqualTo("c"));
    Eventually.holds(() -> assertThat(open.pick(KEY).id()).isEqualTo("c"));

    begin.run();
    var pending = closed.acquireAsync(KEY, Duration.ZERO);
    var servers = state.heartbeats(Codec.endpoints()).readAll();
    assertThatExceptionOfType(StoreException.class).isThrownBy(() -> closed.pick(KEY));
    assertThatThrownBy(pending::join).hasCauseInstanceOf(StoreException.class);
    assertThatThrownBy(servers::join).hasCauseInstanceOf(StoreException.class);
    assertThat(open.pick(KEY).id()).isEqualTo("c");
    assertThat(open.pick(Request.of("unseen")).id()).isEqualTo("a");

    end.run();
    Eventually.holds(() -> assertThat(closed.pick(KEY).id()).isEqualTo("c"));
    Eventually.holds(() -> assertThat(open.pick(Request.of("unseen")).id()).isEqualTo("c"));
  }

  @Test
  void restart() {
    try (var redis = new RedisProcess("appendonly yes", "appendfsync always");
        SharedState state = open(redis.uri())) {
      rideOut(state, redis::close, redis::start);
    }
  }

  @Test
  void stallInWhichTheConnectionNeverCloses() throws IOException {
    try (var redis = new RedisProcess();
        var relay = new Relay(ServerSocketFactory.getDefault(), redis.port);
        SharedState state = open(redis.uri().replace(":" + redis.port, ":" + relay.port()))) {
      rideOut(state, () -> relay.setStalled(true), () -> relay.setStalled(false));
    }
  }

  @Test
  void redisThatIsDownAtFirst() {
    try (var redis = new RedisProcess();
        SharedState state = SharedState.of(redis.uri())) {
      redis.close();
      assertThatExceptionOfType(StoreException.class).isThrownBy(state::connect);
      redis.start();
      Eventually.holds(() -> assertThat(state.index().claim("k", "a")).isEqualTo("a"));
    }
  }

  @Test
  @Tag("slow")
  void commandsThatWaitForAConnectionAreCapped() throws IOException {
    try (var mute = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
        SharedState state =
            SharedState.builder("redis://127.0.0.1:" + mute.getLocalPort())
                .timeout(Duration.ofHours(1))
                .build()) {
      assertThat(IntStream.range(0, 100_000).mapToObj(i -> state.index().getAsync("k")))
          .noneMatch(CompletableFuture::isDone);
      assertThatThrownBy(() -> state.index().getAsync("k").getNow(null))
          .hasCauseInstanceOf(StoreException.class)
          .hasMessageContaining("100,000 commands");
    }
  }

  @Test
  void sentinelFailover() {
    try (var master = new RedisProcess("repl-diskless-sync-delay 0");
        var replica = new RedisProcess("replicaof 127.0.0.1 " + master.port)) {
      Eventually.holds(
          () -> assertThat(master.admin().info("replication")).contains("state=online"));
      try (var sentinel =
              new RedisProcess(
                  "sentinel monitor main 127.0.0.1 " + master.port + " 1",
                  "sentinel auth-pass main " + RedisProcess.PASSWORD,
                  "sentinel down-after-milliseconds main 600000");
          SharedState state =
              Contracts.patient(sentinel.uri().replace("redis:", "redis-sentinel:") + "/2#main")
                  .sentinelPassword(RedisProcess.PASSWORD)
                  .build()) {
        Eventually.holds(
            () ->
                assertThat(
                        sentinel.<List<Map<String, String>>>askSentinel(it -> it.replicas("main")))
                    .singleElement()
                    .matches(it -> "ok".equals(it.get("master-link-status"))));
        var router = StickyRouter.of(balancer, state.index());
        Eventually.holds(() -> assertThat(state.index().claim("k", "c")).isEqualTo("c"));
        Eventually.holds(() -> assertThat(replica.admin().info("keyspace")).contains("db2:keys=1"));

        master.close();
        // Left to a short timer, Sentinel would take a busy machine for a crash. It refuses this
        // order until it has fresh word from the replica.
        Eventually.holds(() -> sentinel.askSentinel(it -> it.failover("main")));
        Eventually.holds(() -> router.pick(Request.of("new")));
        assertThat(router.pick(KEY).id()).isEqualTo("c");
        assertThat(replica.newAdmin().info()).contains("role:master", "db2:keys=2");
      }
    }
  }

  @Test
  void connectionToADemotedMasterIsDropped() {
    try (var demoted = new RedisProcess();
        var promoted = new RedisProcess();
        SharedState state =
            SharedState.builder(demoted.uri()).timeout(Duration.ofMinutes(5)).build()) {
      demoted.admin().replicaof("127.0.0.1", promoted.port);
      // A plain command and a script are refused in different words.
      for (Runnable write :
          List.<Runnable>of(() -> state.index().clear("k"), () -> state.index().claim("k", "a"))) {
        state.connect();
        demoted.admin().configResetstat();
        assertThatThrownBy(write::run).hasMessageContaining("READONLY");
        state.connect();
        assertThat(demoted.admin().info("stats")).contains("total_connections_received:1\r");
      }
    }
  }
}
