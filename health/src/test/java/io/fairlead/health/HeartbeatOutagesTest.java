package io.fairlead.health;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Servers beat every 30 s, by turns, into a store that can refuse writes while it answers reads.
 */
class HeartbeatOutagesTest {
  private final FakeTime time = new FakeTime();
  private final HeartbeatStore<Server> memory = Heartbeats.memoryStore(time);
  private final RecordingListener listener = new RecordingListener();
  private final Set<String> silent = new HashSet<>();
  private Predicate<String> refuses = id -> false;
  private boolean canProbe;

  private final HeartbeatStore<Server> store =
      new HeartbeatStore<>() {
        @Override
        public CompletableFuture<Void> put(Server server, Duration lifetime) {
          return refuses.test(server.id()) ? refusal() : memory.put(server, lifetime);
        }

        @Override
        public CompletableFuture<Void> remove(String id) {
          return memory.remove(id);
        }

        @Override
        public CompletableFuture<List<Entry<Server>>> readAll() {
          return memory.readAll();
        }

        @Override
        public CompletableFuture<Boolean> probeWrites() {
          return canProbe && refuses.test("")
              ? refusal()
              : CompletableFuture.completedFuture(canProbe);
        }
      };

  private final Heartbeats<Server> registry =
      Heartbeats.builder().time(time).interval(ofSeconds(4)).build(store);
  private final Heartbeats<Server> otherProcess = Heartbeats.builder().time(time).build(store);
  private final Balancer<Server> balancer =
      Balancer.builder(TestPolicies.deterministicWrr())
          .health(registry)
          .listener(listener)
          .time(time)
          .build();
  private List<String> ids;

  private static <T> CompletableFuture<T> refusal() {
    return CompletableFuture.failedFuture(new IOException("out of memory"));
  }

  private void start(int count, Heartbeats<Server> writer) {
    balancer.discover(registry);
    ids = IntStream.range(0, count).mapToObj(i -> "s" + i).toList();
    for (int i = 0; i < count; i++) {
      beatAfter(ofSeconds(30).multipliedBy(i).dividedBy(count), writer, ids.get(i));
    }
    time.advance(ofMinutes(1));
  }

  private void beatAfter(Duration delay, Heartbeats<Server> writer, String id) {
    time.schedule(
        delay,
        () -> {
          if (!silent.contains(id)) {
            var unused = writer.beat(server(id));
          }
          beatAfter(ofSeconds(30), writer, id);
        });
  }

  private void assertNobodyWasDropped() {
    assertThat(ids).allMatch(id -> balancer.stateOf(id) == READY);
    assertThat(listener.events())
        .noneMatch(event -> event.contains("TRANSIENT_FAILURE") && event.startsWith("s"))
        .noneMatch(event -> event.startsWith("removed"));
  }

  @ParameterizedTest
  @CsvSource({
    "1, true, false, 1500, out of memory",
    "10, true, false, 1500, out of memory",
    "1, false, true, 1500, out of memory",
    "10, false, true, 1500, out of memory",
    "10, false, true, 285, out of memory",
    "2, false, false, 1500, may be refusing",
    "10, false, false, 1500, may be refusing",
    "10, false, false, 285, may be refusing"
  })
  void aStoreThatRefusesWritesDropsNobody(
      int count, boolean beatsHere, boolean probes, int seconds, String why) {
    canProbe = probes;
    start(count, beatsHere ? registry : otherProcess);
    refuses = id -> true;
    time.advance(ofSeconds(seconds));
    assertThat(balancer.stats().error().orElseThrow()).hasMessageContaining(why);
    refuses = id -> false;
    time.advance(ofMinutes(10));
    assertNobodyWasDropped();
    assertThat(balancer.stats().error()).isEmpty();
  }

  @Test
  void aRefusedBeatShowsInStatsAtOnce() {
    start(3, registry);
    refuses = id -> true;
    assertThat(registry.beat(server("s0"))).isCompletedExceptionally();
    assertThat(balancer.stats().error().orElseThrow()).hasMessage("out of memory");
  }

  @Test
  void aServerWhoseBeatsAloneAreRefusedIsKeptWhileItTries() {
    start(4, registry);
    refuses = "s0"::equals;
    time.advance(ofMinutes(30));
    assertNobodyWasDropped();
    silent.add("s0");
    time.advance(ofMinutes(5));
    assertThat(balancer.stateOf("s0")).isEqualTo(TRANSIENT_FAILURE);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aServerThatDiesInTheOutageIsHeldOutAfterIt(boolean probes) {
    canProbe = probes;
    start(10, otherProcess);
    refuses = id -> true;
    silent.add("s3");
    time.advance(ofMinutes(20));
    refuses = id -> false;
    time.advance(ofSeconds(305));
    assertThat(ids).filteredOn(id -> balancer.stateOf(id) != READY).containsExactly("s3");
  }

  @ParameterizedTest
  @CsvSource({"9, false", "10, true"})
  void whenNearlyAllFallSilentOverAWorkingStoreTheyGetOneMoreLifetime(int dead, boolean probes) {
    canProbe = probes;
    start(10, otherProcess);
    silent.addAll(ids.subList(0, dead));
    time.advance(ofSeconds(560));
    assertNobodyWasDropped();
    assertThat(balancer.stats().error().orElseThrow()).hasMessageContaining("stopped beating");
    time.advance(ofSeconds(41));
    assertThat(ids).filteredOn(id -> balancer.stateOf(id) != READY).hasSize(dead);
    assertThat(balancer.stats().error()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"8, false", "10, true"})
  void otherMassDeathsAreSeenOnTime(int dead, boolean beatsHere) {
    start(10, beatsHere ? registry : otherProcess);
    silent.addAll(ids.subList(0, dead));
    time.advance(ofMinutes(5));
    assertThat(ids).filteredOn(id -> balancer.stateOf(id) == TRANSIENT_FAILURE).hasSize(dead);
  }

  @Test
  void serversThatBeatHereBeforeAnyoneListenedDieOnTime() {
    List.of("a", "b", "c").forEach(id -> registry.beat(server(id)).join());
    balancer.discover(registry);
    time.advance(ofMinutes(5));
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void aReaderWhoseOwnProbesAreAlwaysRefusedStillSeesDeaths() {
    canProbe = true;
    refuses = String::isEmpty;
    start(3, otherProcess);
    silent.add("s0");
    time.advance(ofMinutes(5));
    assertThat(balancer.stateOf("s0")).isEqualTo(TRANSIENT_FAILURE);
    assertThat(balancer.stats().error()).isEmpty();
  }
}
