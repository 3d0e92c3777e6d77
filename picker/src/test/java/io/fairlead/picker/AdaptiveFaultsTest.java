package io.fairlead.picker;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Streams, lost calls, restarts and refusals, each of which can mislead a latency-aware policy. */
final class AdaptiveFaultsTest extends AdaptiveFixture {
  @ParameterizedTest
  @CsvSource({"300, 0.3, true", "3000, 1, true", "300, 0.3, false", "3000, 1, false"})
  void failureOutweighsAnyNumberOfStreams(int streams, double failures, boolean marked) {
    start(servers(6));
    IntStream.range(1, 6).forEach(i -> hold("s" + i, streams, marked ? STREAM : Request.any()));
    failing.put("s0", failures);
    call(5000);
    assertThat(balancer.stats().failures()).isBetween(1L, 10L);
    assertThat(count(100, () -> balancer.acquire(STREAM).server().id()).getOrDefault("s0", 0))
        .isLessThan(2);
  }

  @Test
  void newStreamsGoToAServerThatJoinsAndShortCallsSpread() {
    start(servers(9));
    count(180, () -> balancer.acquire(STREAM).server().id());
    start10();
    assertThat(call(10_000).values()).hasSize(10).allMatch(calls -> calls > 800 && calls < 1200);
    Map<String, Integer> streams =
        count(
            30,
            () -> {
              call(3);
              return balancer.acquire(STREAM).server().id();
            });
    assertThat(streams.get("s9")).isBetween(15, 22);
  }

  @Test
  void streamsThatNobodyMarkedSoonStopWeighingOnShortCalls() {
    start(servers(9));
    call(100);
    List<Lease<Endpoint>> streams = Stream.generate(balancer::acquire).limit(180).toList();
    start10();
    call(500);
    assertThat(call(5000).values()).hasSize(10).allMatch(calls -> calls > 400 && calls < 600);

    // Nor is their length taken for latency when they end.
    streams.forEach(Lease::success);
    assertThat(call(500).values()).hasSize(10).allMatch(calls -> calls > 25 && calls < 80);
  }

  private void start10() {
    balancer.update(servers(10));
    millis.put("s9", 10.0);
  }

  @Test
  void streamsThatSlowTheirServerSteerCallsAway() {
    start(servers(3));
    hold("s0", 50);
    millis.put("s0", 20.0);
    assertThat(call(2000).get("s0")).isLessThan(40);
  }

  @Test
  void aClientOfStreamsAloneTakesAFailedServerBack() {
    start(servers(2));
    hold("s1", 5);
    balancer.track(server("s0"), STREAM).failure();
    assertThat(count(20, () -> balancer.acquire(STREAM).server().id())).containsOnlyKeys("s1");
    time.advance(ofSeconds(121));
    assertThat(count(20, () -> balancer.acquire(STREAM).server().id())).containsKey("s0");
  }

  @ParameterizedTest
  @CsvSource({"10, 130", "5000, 40"})
  void aLostCallIsForgottenOnceItsServerAnswersAnother(double callMillis, int callsToClear) {
    start(servers(3));
    millis.replaceAll((id, old) -> callMillis);
    call(100);
    balancer.track(server("s0"));
    assertThat(call(20)).doesNotContainKey("s0");
    call(callsToClear);
    assertThat(call(300).get("s0")).isBetween(75, 125);
    assertThat(why("s0")).isEmpty();
  }

  @Test
  void aServerThatNeverAnswersGetsFewTrialsThoughNoCallTimesOut() {
    start(servers(3));
    call(100);
    answers.put("s0", lease -> {});
    assertThat(call(10_000).get("s0")).isBetween(3, 10);
    assertThat(why("s0")).startsWith("no answer for ");
  }

  @ParameterizedTest
  @ValueSource(ints = {100, 140})
  void callsFindTheLiveServersWhenMuchOfALargePoolHangs(int hung) {
    jitter = 0.5;
    start(servers(200));
    callAtOnce(200, 10_000);
    servers(hung).forEach(server -> answers.put(server.id(), lease -> {}));
    callAtOnce(200, 10_000);

    Map<String, Integer> counts = callAtOnce(200, 20_000);

    counts.keySet().retainAll(answers.keySet());
    assertThat(counts.values().stream().mapToInt(count -> count).sum()).isLessThan(40);
  }

  @ParameterizedTest
  // It is never kept busier than the others, so among many callers a very cold server gets less.
  @CsvSource({"1, 10, 80, 300", "16, 10, 50, 170", "4, 3, 80, 300"})
  void aColdServerThatJoinsIsFedUntilItIsWarm(
      int callers, double factor, int leastSoon, int leastInAll) {
    jitter = 0.3;
    start(servers(3));
    call(500);
    balancer.update(servers(4));
    millis.put("s3", 10 * factor);
    int fed = callAtOnce(callers, 2000).get("s3");
    assertThat(fed).isBetween(leastSoon, 350);
    assertThat(why("s3")).startsWith("warming up");
    assertThat(fed + callAtOnce(callers, 5000).get("s3")).isGreaterThan(leastInAll);
    millis.put("s3", 10.0);
    callAtOnce(callers, 3500);
    assertThat(callAtOnce(callers, 4000).get("s3")).isBetween(700, 1300);
  }

  @Test
  void aServerThatJoinsAndStaysSlowIsNotFedForEver() {
    start(servers(3));
    call(100);
    balancer.update(servers(4));
    millis.put("s3", 40.0);
    call(11_000);
    assertThat(call(5000).getOrDefault("s3", 0)).isLessThan(5);
    assertThat(why("s3")).isEqualTo("its calls took about 40 ms, which is slow for this pool");
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 8})
  void sharesAreEvenSoonAfterARollingRestart(int callers) {
    jitter = 0.3;
    start(servers(4));
    callAtOnce(callers, 500);
    for (String id : List.of("s0", "s1", "s2", "s3")) {
      failing.put(id, 1.0);
      millis.put(id, 1.0);
      callAtOnce(callers, 150);
      failing.clear();
      millis.put(id, 30.0);
      callAtOnce(callers, 50);
      millis.put(id, 10.0);
    }
    callAtOnce(callers, 400);
    assertThat(callAtOnce(callers, 1000).values()).hasSize(4).allMatch(calls -> calls > 150);
  }

  @Test
  void aFailedServerThatIsListedAgainIsTriedAtOnce() {
    start(servers(3));
    Lease<Endpoint> keepsTheMember = balancer.track(server("s2"), STREAM);
    failing.put("s2", 1.0);
    call(100);
    assertThat(why("s2")).startsWith("its calls failed");
    balancer.update(servers(2));
    failing.clear();
    balancer.update(servers(3));
    assertThat(call(100).get("s2")).isGreaterThan(20);
    keepsTheMember.cancel();
  }

  @ParameterizedTest
  @CsvSource({"1, true", "8, true", "8, false"})
  void aQuickNoEarnsNoTraffic(int callers, boolean timed) {
    start(timed ? builder() : builder().untimed(), servers(2));
    millis.putAll(Map.of("s0", 20.0, "s1", 120.0));
    answers.put("s0", Lease::successWithoutLatency);
    assertThat(callAtOnce(callers, 2000).get("s0")).isBetween(900, 1100);
  }

  @Test
  void aQuickNoEarnsNoTrafficFromLatencyWeighting() {
    start(Balancer.builder(Policies.latencyWeighted()).time(time).seed(1), servers(2));
    millis.putAll(Map.of("s0", 20.0, "s1", 120.0));
    answers.put("s0", Lease::successWithoutLatency);
    assertThat(callAtOnce(8, 4000).get("s0")).isBetween(1850, 2150);
  }

  @Test
  void loadStillDecidesWhenEveryServerSaysNo() {
    start(servers(3));
    millis.keySet().forEach(id -> answers.put(id, Lease::successWithoutLatency));
    call(600);
    hold("s0", 3, Request.any());
    assertThat(picks()).containsOnlyKeys("s1", "s2");
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 40})
  void anOverloadedServerIsAvoidedBrieflyAndDoesNotLookFast(int callers) {
    start(servers(4));
    callAtOnce(callers, 400);
    millis.put("s0", 0.1);
    answers.put("s0", Lease::overloaded);
    assertThat(callAtOnce(callers, 1000).get("s0")).isBetween(5, 20 + callers);
    assertThat(why("s0")).contains("overloaded");
    millis.put("s0", 10.0);
    answers.clear();
    callAtOnce(callers, 300);
    assertThat(callAtOnce(callers, 1000).get("s0")).isBetween(200, 300);
  }

  @Test
  void serversThatAreAllOverloadedShareCallsAndBeatADeadOne() {
    start(servers(4));
    call(400);
    failing.put("s3", 1.0);
    millis.keySet().forEach(id -> answers.put(id, Lease::overloaded));
    Map<String, Integer> calls = call(3000);
    assertThat(calls.remove("s3")).isLessThan(150);
    assertThat(calls.values()).hasSize(3).allMatch(count -> count > 800);
  }

  @Test
  void aServerThatAlwaysLosesItsHedgeIsSlowButNotFailed() {
    start(servers(3));
    call(300);
    millis.put("s0", 40.0);
    answers.put("s0", Lease::cancel);
    assertThat(call(2000).get("s0")).isLessThan(15);
    assertThat(why("s0")).endsWith("slow for this pool");
  }

  @Test
  void serversThatAreAlikeNeedNoExplanation() {
    jitter = 0.5;
    start(weighted(1, 2, 3));
    callAtOnce(4, 3000);
    assertThat(balancer.stats().rows()).allMatch(row -> row.why().isEmpty());
  }

  @Test
  void aPickAllocatesNothingWithOrWithoutExclusions() {
    start(servers(100));
    callAtOnce(200, 2000);
    count(200, () -> balancer.acquire().server().id());
    Request[] requests = {Request.any(), STREAM, Request.any().excluding(server("s1"))};
    Stream.of(requests).forEach(balancer::pick);
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long before = threads.getCurrentThreadAllocatedBytes();
    for (int i = 0; i < 3000; i++) {
      balancer.pick(requests[i % 3]);
    }
    assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(3000);
  }
}
