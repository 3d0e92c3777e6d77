package io.fairlead.redis;

import static io.fairlead.ConnectivityState.READY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Time;
import io.fairlead.health.Heartbeats;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Redis answers reads but refuses writes, for longer than servers live and are remembered. */
class RefusedWritesTest {
  static final List<Endpoint> SERVERS = TestServers.servers("a", "b", "c");
  static final Duration STEP = Duration.ofSeconds(40);
  static RedisProcess redis;

  /** A master that never answers, so that its replica keeps its own data. */
  static ServerSocket muteMaster;

  final AtomicLong nanos = new AtomicLong();
  int steps;
  String refusal = "";

  /** Runs no timers, so a registry reads only when the clock and Redis's keys are in step. */
  final Time time =
      new Time() {
        @Override
        public long nanoTime() {
          return nanos.get();
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
          return () -> {};
        }
      };

  final class Instance implements AutoCloseable {
    final SharedState state;
    final Heartbeats<Endpoint> registry;
    final StickyRouter<Endpoint> router;

    Instance(SharedState.Builder store) {
      state = store.build();
      registry =
          Heartbeats.builder()
              .time(time)
              .forgetAfter(STEP)
              .build(state.heartbeats(Codec.endpoints()));
      Balancer<Endpoint> pool =
          Balancer.builder(TestPolicies.deterministicWrr()).health(registry).build();
      pool.discover(registry);
      registry.refresh().join();
      router =
          StickyRouter.builder()
              .refreshWith(registry::refresh)
              .failOpen()
              .build(pool, state.index());
    }

    List<String> route() {
      registry.refresh().join();
      return IntStream.range(0, 6).mapToObj(i -> router.pick(Request.of("k" + i)).id()).toList();
    }

    @Override
    public void close() {
      router.close();
      state.close();
    }
  }

  @BeforeAll
  static void start() throws IOException {
    redis = new RedisProcess();
    muteMaster = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
  }

  @AfterAll
  static void stop() throws IOException {
    redis.close();
    muteMaster.close();
  }

  @BeforeEach
  void clear() {
    refuseWith("");
    redis.admin().flushall();
  }

  static void refuseWith(String error) {
    redis.admin().configSet("maxmemory", error.equals("OOM") ? "1" : "0");
    redis.admin().configSet("min-replicas-to-write", error.equals("NOREPLICAS") ? "1" : "0");
    if (error.equals("READONLY")) {
      redis.admin().replicaof("127.0.0.1", muteMaster.getLocalPort());
    } else {
      redis.admin().replicaofNoOne();
    }
  }

  /** Lets time pass, and has the next server beat. */
  void step(Instance writer) {
    refuseWith("");
    redis.elapse(STEP);
    refuseWith(refusal);
    nanos.addAndGet(STEP.toNanos());
    writer.registry.beat(SERVERS.get(steps++ % SERVERS.size())).exceptionally(e -> null).join();
  }

  @ParameterizedTest
  @ValueSource(strings = {"OOM", "NOREPLICAS", "READONLY"})
  void noPinMovesNoServerIsDroppedAndStatsSayWhy(String error) {
    try (var writer = new Instance(Contracts.patient(redis.uri()));
        var reader = new Instance(Contracts.patient(redis.uri()))) {
      SERVERS.forEach(server -> step(writer));
      List<String> pins = writer.route();
      assertThat(reader.route()).isEqualTo(pins).contains("a", "b", "c");

      for (int i = 0; i < 20; i++) {
        refusal = i < 10 ? error : "";
        step(writer);
        for (Instance process : List.of(writer, reader)) {
          assertThat(process.route()).isEqualTo(pins);
          assertThat(SERVERS).allMatch(server -> process.router.stateOf(server.id()) == READY);
          if (i == 9) {
            assertThat(redis.admin().exists("fairlead-server:a", "fairlead-server:c")).isZero();
            assertThat(process.router.stats().error().orElseThrow())
                .hasMessageContainingAll("refuses writes", error);
            assertThat(process.router.stats().counters().get("sticky.refusedWrites")).isPositive();
          }
        }
      }
      for (Instance process : List.of(writer, reader)) {
        assertThat(process.router.stats().error()).isEmpty();
        assertThat(process.router.stats().counters()).containsEntry("sticky.moves", 0L);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"NOREPLICAS", "READONLY"})
  void aPinThatCannotBeRenewedIsStillRead(String error) {
    try (var state = Contracts.patient(redis.uri()).pinIdleTime(Duration.ofHours(1)).build()) {
      state.index().claim("k", "a");
      refuseWith(error);
      var hits = IntStream.range(0, 50).mapToObj(i -> state.index().getAsync("k")).toList();
      assertThat(hits).allMatch(hit -> "a".equals(hit.join()));
      assertThatThrownBy(() -> state.index().claim("new", "a")).hasMessageContaining(error);
    }
  }

  @Test
  void aUserWhoMayOnlyReadFollowsTheServers() {
    redis.addUser("~* +@read +@scripting +@connection");
    try (var writer = new Instance(Contracts.patient(redis.uri()));
        var reader = new Instance(Contracts.patient("redis://ann:pw@" + redis.address()))) {
      assertThat(reader.state.heartbeats(Codec.endpoints()).probeWrites().join()).isFalse();
      SERVERS.forEach(server -> step(writer));
      assertThat(reader.registry.refresh().join()).isEqualTo(SERVERS);
      writer.registry.leave("a").join();
      assertThat(reader.registry.refresh().join()).isEqualTo(SERVERS.subList(1, 3));
      assertThat(reader.router.stats().error()).isEmpty();
    }
  }
}
