package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.StickyIndex;
import io.fairlead.testkit.HeartbeatStoreContract;
import io.fairlead.testkit.SessionStoreContract;
import io.fairlead.testkit.StickyIndexContract;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Runs the testkit's contract suites on the servers of a subclass. */
abstract class Contracts {
  /** Slots 3300, 7365 and 15495: one in each third of a cluster. */
  private static final List<String> TAG_OF_EACH_SHARD = List.of("{b}", "{c}", "{a}");

  private final Queue<SharedState> opened = new ConcurrentLinkedQueue<>();

  abstract List<RedisProcess> masters();

  abstract String uri();

  /** The default timeout is short enough for a busy machine to reach. */
  static SharedState.Builder patient(String uri) {
    return SharedState.builder(uri).timeout(Duration.ofSeconds(30));
  }

  SharedState open(UnaryOperator<SharedState.Builder> settings) {
    var state = settings.apply(patient(uri())).build();
    opened.add(state);
    return state;
  }

  SharedState open() {
    return open(builder -> builder);
  }

  void age(Duration duration) {
    // Renewals are not waited for, but come before any later command for a key of the same shard.
    // A scan would not do, as on a cluster it has connections of its own.
    for (SharedState state : opened) {
      RedisConnection.forAll(TAG_OF_EACH_SHARD, state.index()::isRegisteredAsync).join();
    }
    masters().forEach(master -> master.elapse(duration));
  }

  @AfterEach
  void clear() {
    opened.forEach(SharedState::close);
    masters().forEach(master -> master.admin().flushall());
  }

  @Nested
  class Pins extends StickyIndexContract {
    @Override
    protected StickyIndex newIndex() {
      return open().index();
    }

    @Override
    protected StickyIndex newIndex(Duration idleTime) {
      return open(builder -> builder.pinIdleTime(idleTime)).index();
    }

    @Override
    protected void advance(Duration duration) {
      age(duration);
    }
  }

  @Nested
  class Sessions extends SessionStoreContract {
    @Override
    protected SessionStore<String> newStore(Layout<String> layout) {
      return open().sessions(layout, Codec.of(text -> text, text -> text));
    }

    @Override
    protected void advance(Duration duration) {
      age(duration);
    }
  }

  @Nested
  class Servers extends HeartbeatStoreContract {
    private final HeartbeatStore<Endpoint> one = open().heartbeats(Codec.endpoints());
    private final HeartbeatStore<Endpoint> other = open().heartbeats(Codec.endpoints());
    private final AtomicInteger views = new AtomicInteger();

    @Override
    protected HeartbeatStore<Endpoint> newStore() {
      return views.getAndIncrement() % 2 == 0 ? one : other;
    }

    @Override
    protected Duration lifetime() {
      return Duration.ofMinutes(1);
    }

    @Override
    protected void advance(Duration duration) {
      masters().forEach(master -> master.elapse(duration));
    }
  }

  @Test
  void sweepsOnlyThePinsOfLongDeadServers() {
    SharedState state = open();
    StickyIndex index = state.index();
    List<String> ids = List.of("dead", "dead", "registered", "recent");
    state
        .heartbeats(Codec.endpoints())
        .put(TestServers.server("registered"), Duration.ofHours(1))
        .join();
    IntStream.range(0, 2000)
        .mapToObj(i -> index.claimAsync("k" + i, ids.get(i % 4)))
        .toList()
        .forEach(CompletableFuture::join);
    StickyIndex neighbor = open(builder -> builder.prefix("other")).index();
    neighbor.claim("k0", "dead");

    assertThat(state.sweep(id -> !id.equals("recent"))).isEqualTo(1000);
    assertThat(Stream.of("k0", "k1", "k2", "k3").map(index::get))
        .containsExactly(null, null, "registered", "recent");
    assertThat(neighbor.get("k0")).isEqualTo("dead");
  }

  @Test
  void sweepKeepsAPinThatMovesMeanwhile() {
    SharedState state = open();
    state.index().claim("k", "dead");
    assertThat(state.sweep(id -> "alive".equals(state.index().move("k", "dead", "alive"))))
        .isZero();
    assertThat(state.index().get("k")).isEqualTo("alive");
  }

  @Test
  void pruningSparesAServerThatHasJustComeBack() {
    HeartbeatStore<Endpoint> writer = open().heartbeats(Codec.endpoints());
    writer.put(TestServers.server("back"), Duration.ofMinutes(1)).join();
    writer.put(TestServers.server("steady"), Duration.ofHours(1)).join();
    age(Duration.ofMinutes(2));
    // Decoding runs after the read that finds "back" expired, and before the pruning.
    Codec<Endpoint> meddler =
        Codec.of(
            Codec.endpoints()::encode,
            text -> {
              writer.put(TestServers.server("back"), Duration.ofHours(1)).join();
              return Codec.endpoints().decode(text);
            });
    HeartbeatStore<Endpoint> reader = open().heartbeats(meddler);
    assertThat(reader.readAll().join()).hasSize(1);
    assertThat(reader.readAll().join()).hasSize(2);
  }

  /** The first is the list in the manual. The last lacks TIME and the commands of the write log. */
  static Stream<String> aclRules() throws IOException {
    String manual = Files.readString(Path.of("../../docs/redis.md"));
    return Stream.of(
        manual.replaceFirst("(?s).*ACL SETUSER [^~]*(.*?)\\s*```.*", "$1").replaceAll("\\s+", " "),
        "~fairlead-* +@read +@write +@scripting +@connection +cluster|nodes +info",
        "~fairlead-* +@string +@hash +@keyspace +@scripting +@connection +cluster|nodes +info");
  }

  @ParameterizedTest
  @MethodSource("aclRules")
  void everythingWorksUnderAnAcl(String rules) {
    masters().forEach(master -> master.addUser(rules));
    masters().forEach(master -> master.admin().aclLogReset());
    String limited = uri().replace(":" + RedisProcess.PASSWORD + "@", "ann:pw@");
    try (var one = new Proxy(SharedState.builder(limited).pinIdleTime(Duration.ofHours(1)));
        var other = new Proxy(SharedState.builder(limited))) {
      one.beat("a");
      assertThat(one.pick("k")).isEqualTo("a");
      other.beat("b", "c");
      other.registry.leave("a").join();
      String moved = other.pick("k");
      assertThat(one.pick("k")).isEqualTo(moved).isIn("b", "c");
      assertThat(one.state.index().proposeMoveAsync("k", moved, "a").join()).isFalse();
      assertThat(one.registry.refresh().join()).hasSize(2);
      assertThat(one.state.heartbeats(Codec.endpoints()).probeWrites().join()).isTrue();
      one.state.index().claim("old", "a");
      assertThat(one.state.sweep(id -> true)).isOne();
      var sessions =
          one.state.sessions(Layout.<String>of("n", it -> it), Codec.of(it -> it, it -> it));
      assertThat(sessions.loadOrStore("s")).isEqualTo(sessions.load("n", "s"));
      assertThat(sessions.remove("n", "s")).isTrue();
    }
    if (!rules.contains("@")) {
      assertThat(masters().stream().flatMap(master -> master.admin().aclLog().stream()))
          .as("refusals that a script worked around")
          .noneMatch(refusal -> "lua".equals(refusal.get("context")));
    }
  }

  @Test
  void writesMadeWhileConnectingKeepTheirOrder() {
    HeartbeatStore<Endpoint> store = open().heartbeats(Codec.endpoints());
    Stream.of("a", "b", "c", "d", "e", "f")
        .flatMap(
            id ->
                Stream.of(store.put(TestServers.server(id), Duration.ofHours(1)), store.remove(id)))
        .toList()
        .forEach(CompletableFuture::join);
    assertThat(store.readAll().join()).isEmpty();
  }
}
