package io.fairlead.health;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProbesTest {
  private final FakeTime time = new FakeTime();
  private final List<CompletableFuture<Boolean>> checks = new ArrayList<>();
  private final Probe manual =
      server -> {
        var check = new CompletableFuture<Boolean>();
        checks.add(check);
        return check;
      };
  private Balancer<Endpoint> balancer;

  private void start(Probes probes, Time clock, String... ids) {
    balancer =
        Balancer.builder(TestPolicies.deterministicWrr())
            .health(probes)
            .time(clock)
            .seed(1)
            .build();
    balancer.update(servers(ids));
  }

  private static Probes exact(Probe probe) {
    return Probes.builder(probe).jitter(0).build();
  }

  /** Answers checks by {@code results}, and returns the state after each as + or -. */
  private String play(String results) {
    var states = new StringBuilder();
    for (int i = 0; i < results.length(); i++) {
      checks.get(checks.size() - 1).complete(results.charAt(i) == '+');
      states.append(balancer.stateOf("a") == READY ? '+' : '-');
      time.advance(ofSeconds(5));
    }
    return states.toString();
  }

  private String reason() {
    return balancer.stats().row("a").reason();
  }

  @ParameterizedTest
  @CsvSource({"+--+---+-++--, ++++++----+++", "-+-++, ----+"})
  void theFirstCheckDecidesAndThenRunsDo(String results, String states) {
    start(exact(manual), time, "a");
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    assertThat(play(results)).isEqualTo(states);
  }

  @Test
  void riseAndFallCanBeSet() {
    start(Probes.builder(manual).jitter(0).rise(3).fall(1).build(), time, "a");
    assertThat(play("+-+++")).isEqualTo("+---+");
  }

  @Test
  void intervalsSpreadOverTheJitter() {
    var starts = new ArrayList<Long>();
    start(Probes.of(server -> completedFuture(starts.add(time.nanoTime()))), time, "a");
    time.advance(Duration.ofHours(1));
    var gaps =
        IntStream.range(1, starts.size())
            .mapToDouble(i -> (starts.get(i) - starts.get(i - 1)) / 1e9)
            .summaryStatistics();
    assertThat(starts.get(0)).isZero();
    assertThat(gaps.getMin()).isBetween(4.0, 4.1);
    assertThat(gaps.getMax()).isBetween(5.9, 6.0);
  }

  @Test
  void aCheckThatHangsIsCancelledAndTheNextFollowsOnTime() {
    start(exact(manual), time, "a");
    time.advance(ofSeconds(2).minusNanos(1));
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    time.advance(Duration.ofNanos(1));
    assertThat(reason()).isEqualTo("no answer within 2 s");
    assertThat(checks.get(0)).isCancelled();
    time.advance(ofSeconds(5).minusNanos(1));
    assertThat(checks).hasSize(1);
    time.advance(Duration.ofNanos(1));
    assertThat(checks).hasSize(2);
  }

  @Test
  void aLateAnswerIsIgnored() {
    start(
        Probes.builder(
                server -> manual.check(server).toCompletableFuture().minimalCompletionStage())
            .rise(1)
            .build(),
        time,
        "a");
    time.advance(ofSeconds(2));
    assertThat(checks.get(0).complete(true)).isTrue();
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void everyKindOfFailureGivesItsReason() {
    Map<String, Probe> probes =
        Map.of(
            "java.io.IOException: thrown",
                server -> {
                  throw new IOException("thrown");
                },
            "java.io.IOException: later",
                server ->
                    CompletableFuture.<Boolean>failedFuture(new IOException("later"))
                        .thenApply(x -> x),
            "java.lang.NullPointerException: the probe returned null", server -> null,
            "the check returned false", server -> completedFuture(false),
            "the check returned null", server -> completedFuture(null));
    probes.forEach(
        (expected, probe) -> {
          start(exact(probe), time, "a");
          assertThat(reason()).isEqualTo(expected);
          assertThat(balancer.stats().row("a").tracker()).isEqualTo("probes");
          assertThat(balancer.pick().id()).as("failing open").isEqualTo("a");
        });
  }

  @Test
  void aProbeThatBlocksHoldsOneThreadAndDelaysNoOtherServer() {
    var workers = new SlowWorkers();
    start(
        Probes.builder(server -> completedFuture(true)).jitter(0).rise(1).build(),
        workers,
        "a",
        "b");
    for (int i = 0; i < 8; i++) {
      assertThat(workers.work).hasSize(2);
      workers.work.remove(1).run();
      workers.clock.advance(ofSeconds(i < 7 ? 5 : 0));
    }
    assertThat(balancer.stateOf("b")).isEqualTo(READY);
    assertThat(reason()).isEqualTo("no answer within 2 s");

    workers.work.remove(0).run();
    assertThat(balancer.stateOf("a")).as("after the stale answer").isEqualTo(TRANSIENT_FAILURE);
    workers.work.remove(workers.work.size() - 1).run();
    assertThat(balancer.stateOf("a")).isEqualTo(READY);
  }

  @Test
  void aRemovedServerIsNotProbedAndANewAddressStartsAfresh() {
    start(exact(manual), time, "a");
    play("+");
    balancer.update(List.of(server("a").withWeight(2)));
    assertThat(checks).hasSize(2);
    balancer.update(List.of(server("elsewhere").withId("a")));
    assertThat(checks.get(1)).isCancelled();
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    assertThat(play("-")).isEqualTo("-");
    try (Lease<Endpoint> open = balancer.acquire()) {
      balancer.update(List.of());
      assertThat(checks.get(3)).isCancelled();
      assertThat(time.pendingTimers()).isZero();
    }
  }
}
