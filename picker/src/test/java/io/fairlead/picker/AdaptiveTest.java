package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.fairlead.Balancer;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Time;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the policy does for one caller, step by step. */
final class AdaptiveTest extends AdaptiveFixture {
  @Test
  void isRegisteredAndEqualToItself() {
    assertThat(Policies.adaptive()).isEqualTo(Policies.adaptive());
    assertThat(BuiltInPolicies.providers().map(PolicyProvider::name)).contains("adaptive");
  }

  @ParameterizedTest
  @ValueSource(doubles = {0, 0.1, 0.5})
  void idleServersThatAreAlikeShareByWeight(double sigma) {
    jitter = sigma;
    start(weighted(1, 3, 6));
    Map<String, Integer> calls = call(20_000);
    assertThat(calls.get("s0")).isCloseTo(2000, withinPercentage(15));
    assertThat(calls.get("s2")).isCloseTo(12_000, withinPercentage(8));
  }

  @Test
  void aCanaryKeepsItsSmallShareWhileTheOthersAreBusy() {
    start(weighted(99, 1));
    hold("s0", 20, Request.any());
    assertThatPicks(() -> balancer.pick().id()).hasShares(Map.of("s0", 99, "s1", 1));
  }

  @Test
  void openCallsFollowWeights() {
    start(weighted(1, 2, 5));
    Map<String, Integer> open = count(800, () -> balancer.acquire(STREAM).server().id());
    assertThat(open.get("s0")).isCloseTo(100, within(5));
    assertThat(open.get("s2")).isCloseTo(500, within(15));
  }

  @Test
  void aHeavyServerThatFailsLosesToLightOnes() {
    start(weighted(1000, 1, 1));
    failing.put("s0", 1.0);
    assertThat(call(1000).get("s0")).isEqualTo(1);
  }

  @Test
  void aServerThatFailsFastIsLeftAtOnceAndBurdensNoNeighbour() {
    start(servers(6));
    millis.replaceAll((id, old) -> 50.0);
    millis.put("s2", 1.0);
    failing.put("s2", 1.0);
    assertThat(call(1000).get("s2")).isEqualTo(1);
    assertThatPicks(() -> balancer.pick().id())
        .isSpreadEvenlyOver(List.of("s0", "s1", "s3", "s4", "s5"));
  }

  @Test
  void findsTheFewServersThatWork() {
    start(servers(100));
    IntStream.range(0, 90).forEach(i -> balancer.track(server("s" + i)).failure());
    IntStream.range(0, 90).forEach(i -> failing.put("s" + i, 1.0));
    call(1000);
    assertThat(balancer.stats().failures()).isLessThan(95);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void probesADeadServerOnABudgetAndTakesItBack(boolean timed) {
    start(timed ? builder() : builder().untimed(), servers(3));
    failing.put("s0", 1.0);
    assertThat(call(10_000).get("s0")).isEqualTo(4); // the first, and one for each 3,000 calls
    failing.clear();
    call(3500);
    assertThat(call(900).get("s0")).isBetween(240, 360);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void timeAloneForgivesAFailure(boolean streaming) {
    start(servers(3));
    balancer.track(server("s0"), streaming ? STREAM : Request.any()).failure();
    time.advance(ofSeconds(100));
    assertThat(picks()).doesNotContainKey("s0");
    time.advance(ofSeconds(31));
    assertThatPicks(() -> balancer.pick().id()).isSpreadEvenlyOver(List.of("s0", "s1", "s2"));
  }

  @Test
  void failuresThatAllServersShareCountForLittle() {
    start(servers(5));
    millis.keySet().forEach(id -> failing.put(id, 0.01));
    call(5000);
    assertThat(call(30_000).values()).hasSize(5).allMatch(calls -> calls > 3000);
    failing.put("s0", 1.0);
    assertThat(call(1000).get("s0")).isLessThan(8); // four to be sure, and three trials
  }

  @Test
  void loadOvercomesNoFailureButOneFailureRanksAboveAStreak() {
    start(servers(3));
    hold("s0", 100, Request.any());
    balancer.track(server("s1")).failure();
    IntStream.range(0, 5).forEach(i -> balancer.track(server("s2")).failure());
    assertThat(picks()).containsOnlyKeys("s0");
    assertThat(balancer.pick(Request.any().excluding(server("s0"))).id()).isEqualTo("s1");
  }

  @Test
  void triesAFailedServerSoonWhenTheOthersSlowDown() {
    start(servers(3));
    call(300);
    failing.put("s0", 1.0);
    call(7000);
    failing.clear();
    assertThat(call(200)).doesNotContainKey("s0");
    millis.putAll(Map.of("s1", 200.0, "s2", 200.0));
    assertThat(call(200)).containsKey("s0");
  }

  @Test
  void takesEveryServerBackAfterATotalOutage() {
    start(builder().untimed(), servers(5));
    millis.keySet().forEach(id -> failing.put(id, 1.0));
    call(100);
    failing.clear();
    assertThat(call(500).values()).hasSize(5).allMatch(calls -> calls > 60);
  }

  @Test
  void aSlowServerIsAvoidedButRetriedAndTakenBack() {
    start(servers(5));
    millis.put("s0", 50.0);
    assertThat(call(10_000).get("s0")).isBetween(3, 50);
    millis.put("s0", 10.0);
    call(2500);
    assertThat(call(1000).get("s0")).isBetween(150, 250);
  }

  @Test
  void aServerThatWasSlowOnceIsBackSoon() {
    start(servers(5));
    call(1000);
    end("s0", 300, Lease::success);
    assertThat(picks()).doesNotContainKey("s0");
    call(400);
    assertThat(call(500).get("s0")).isBetween(70, 130);
  }

  @Test
  void aCancelIsNoFailureButALongOneShowsSlowness() {
    start(servers(3));
    call(300);
    end("s0", 0, Lease::cancel);
    assertThatPicks(() -> balancer.pick().id()).isSpreadEvenlyOver(List.of("s0", "s1", "s2"));
    end("s0", 500, Lease::cancel);
    assertThat(picks()).doesNotContainKey("s0");
  }

  @Test
  void silenceCountsAgainstCallsButNotStreams() {
    start(servers(2));
    call(100);
    hold("s1", 2);
    time.advance(ofMillis(200));
    assertThatPicks(() -> balancer.pick().id()).isSpreadEvenlyOver(List.of("s0", "s1"));

    balancer.track(server("s0"));
    time.advance(ofMillis(200));
    hold("s1", 2, Request.any());
    assertThat(picks()).containsOnlyKeys("s1");
  }

  @Test
  void theLengthOfAStreamIsNotLatency() {
    start(servers(2));
    call(100);
    request = STREAM;
    millis.put("s0", 60_000.0);
    assertThat(call(1000).get("s0")).isBetween(440, 560);
  }

  @Test
  void remembersAcrossUpdatesAndTriesANewServer() {
    start(servers(3));
    failing.put("s0", 1.0);
    call(100);
    balancer.update(servers(4));
    assertThatPicks(() -> balancer.pick().id()).isSpreadEvenlyOver(List.of("s1", "s2", "s3"));
  }

  @Test
  void learnsUnderCombinators() {
    Policy nested = Policies.priority(Policies.boundedLoad(Policies.adaptive()));
    start(Balancer.builder(nested).time(time).seed(1), servers(3));
    failing.put("s0", 1.0);
    call(100);
    balancer.update(servers(4));
    assertThat(picks()).containsOnlyKeys("s1", "s2", "s3");
  }

  @Test
  void readsNoClockWhenUntimed() {
    var reads = new AtomicInteger();
    Time counting =
        new Time() {
          @Override
          public long nanoTime() {
            return reads.incrementAndGet();
          }

          @Override
          public Timer schedule(Duration delay, Runnable task) {
            return time.schedule(delay, task);
          }
        };
    start(builder().time(counting).untimed(), servers(3));
    failing.put("s0", 1.0);
    reads.set(0);
    call(4000);
    assertThat(reads).hasValue(0);
  }
}
