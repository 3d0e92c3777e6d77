package io.fairlead.core;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.support.Randomness;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class StatsTest extends BalancerFixture {
  @Test
  void aLeaseEndsOnceAndACancelIsNeitherSuccessNorFailure() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    List<Lease<Endpoint>> leases = Stream.generate(balancer::acquire).limit(4).toList();
    assertThat(leases.get(0).outcome()).isNull();
    assertThat(leases.get(0)).hasToString("Lease[a, open]");
    leases.get(0).success();
    leases.get(1).failure();
    leases.get(2).cancel();
    leases.forEach(Lease::close);
    leases.forEach(Lease::success);

    assertThat(leases)
        .extracting(Lease::outcome)
        .containsExactly(Outcome.SUCCESS, Outcome.FAILURE, Outcome.CANCELLED, Outcome.CANCELLED);
    Stats stats = balancer.stats();
    Stats.Row row = stats.row("a");
    assertThat(List.of(row.calls(), row.successes(), row.failures(), row.cancellations()))
        .isEqualTo(
            List.of(stats.calls(), stats.successes(), stats.failures(), stats.cancellations()))
        .containsExactly(4L, 1L, 1L, 2L);
    assertThat(row.failureRate()).isEqualTo(0.5);
    assertThat(stats.inFlight()).isZero();
    assertThatIllegalStateException()
        .isThrownBy(() -> leases.get(0).connection(String.class))
        .withMessageContaining("java.lang.String");
  }

  @Test
  void leasesEndedFromTwoThreadsCountOnce() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    List<Lease<Endpoint>> leases = Stream.generate(balancer::acquire).limit(20_000).toList();
    inParallel(2, thread -> leases.forEach(thread == 0 ? Lease::success : Lease::cancel));
    assertThat(balancer.stats().calls()).isEqualTo(20_000);
    assertThat(balancer.stats().inFlight()).isZero();
  }

  @Test
  void membersAverageRecentSuccessesAndFailures() {
    Member member = Pool.of(servers("a"), time, Randomness.seeded(1), delay -> {}).all().get(0);
    BiConsumer<Integer, Consumer<Lease<Server>>> call =
        (nanos, end) -> {
          Lease<Server> lease = member.track(Request.any());
          time.advance(Duration.ofNanos(nanos));
          end.accept(lease);
        };
    call.accept(1, Lease::failure);
    call.accept(1, Lease::failure);
    call.accept(1, Lease::cancel);
    assertThat(member.latencyNanos()).isZero();
    assertThat(member.recentFailureRate()).isEqualTo(31.0 / 256);
    call.accept(800, Lease::success);
    call.accept(1600, Lease::success);
    member.track(Request.any().streaming()).success();
    assertThat(member.latencyNanos()).isEqualTo(900);
    assertThat(member.recentFailureRate())
        .isCloseTo(31.0 / 256 * Math.pow(15.0 / 16, 3), within(1e-6));

    IntStream.range(0, 200).forEach(i -> call.accept(0, Lease::success));
    assertThat(List.of(member.latencyNanos(), member.recentFailureRate()))
        .isEqualTo(List.of(1L, 0.0));
  }

  @Test
  void anUntimedBalancerReadsNoClockOnCalls() {
    Time broken =
        new Time() {
          @Override
          public long nanoTime() {
            throw new AssertionError("read the clock");
          }

          @Override
          public Timer schedule(Duration delay, Runnable task) {
            throw new AssertionError("set a timer");
          }
        };
    Balancer<Endpoint> balancer = Balancer.builder(FIRST).time(broken).untimed().build();
    balancer.update(servers("a"));
    assertThat(balancer.call(Endpoint::id)).isEqualTo("a");
    assertThat(balancer.stats().row("a").latency()).isZero();
  }

  @Test
  void rowsSortBestFirstAndPrintAsATable() {
    var health = Switchboard.suspicion();
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).health(health));
    List<Endpoint> list =
        IntStream.rangeClosed(1, 6).mapToObj(i -> Endpoint.of("h" + i + ":1")).toList();
    balancer.update(
        List.of(
            list.get(0).withWeight(0),
            list.get(1),
            list.get(2),
            list.get(3).withDraining(true),
            list.get(4).withId("five\n"),
            list.get(5)));
    take(balancer, "h2:1", 1).success();
    health.fail("h2:1");
    take(balancer, "h3:1", 1).failure();
    take(balancer, "h4:1", 20).success();
    take(balancer, "five\n", 10).success();
    take(balancer, "h6:1", 0);

    assertThat(balancer.stats().toString())
        .isEqualTo(
            """
            READY: 1 in flight, 4 calls, 1 failed
            server      address  state              in flight  calls  failed   latency  why
            h6:1                 READY                      1      0    0.0%         -
            five\\u000a  h5:1     READY                      0      1    0.0%  10.00 ms
            h4:1                 READY                      0      1    0.0%  20.00 ms  draining
            h3:1                 READY                      0      1  100.0%         -
            h2:1                 TRANSIENT_FAILURE          0      1    0.0%   1.00 ms  suspicion: h2:1 broke
            h1:1                 READY                      0      0    0.0%         -  weight 0""");
    assertThatThrownBy(() -> balancer.stats().row("x")).hasMessage("No server has id \"x\"");
  }

  @Test
  void percentilesAreOptInAndSnapshotsDoNotChange() {
    Balancer<Endpoint> plain = start(FIRST, "a");
    take(plain, "a", 1).success();
    assertThat(plain.stats().latencyAt(50)).isEmpty();

    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).recordPercentiles(), "a", "b");
    assertThat(balancer.stats().row("a").latencyAt(50)).isEmpty();
    IntStream.rangeClosed(1, 100)
        .forEach(millis -> take(balancer, millis <= 50 ? "a" : "b", millis).success());
    take(balancer, "a", 9000).cancel();
    Stats stats = balancer.stats();
    take(balancer, "a", 8_000_000).failure();

    assertThat(stats.latencyAt(99).orElseThrow().toNanos())
        .isCloseTo(99_000_000, withinPercentage(3.2));
    assertThat(stats.row("a").latencyAt(50).orElseThrow().toNanos())
        .isCloseTo(25_000_000, withinPercentage(3.2));
    assertThat(stats.latencyAt(100).orElseThrow()).isLessThan(SECOND);
    assertThat(balancer.stats().latencyAt(100).orElseThrow().toMinutes()).isBetween(58L, 62L);
    assertThat(stats.row("a").toString()).contains("p50", "p99");
    assertThatThrownBy(() -> stats.latencyAt(101)).hasMessageContaining("percentile");
  }

  @Test
  void childrenAddUpAndPrintAsATree() {
    Balancer<Endpoint> east = start(FIRST);
    east.update(List.of(Endpoint.of("a:1")));
    Balancer<Endpoint> west = start(FIRST);
    east.acquire().failure();
    east.acquire();
    var error = new IOException("lost");
    west.reportError(error);

    Stats stats =
        Stats.ofChildren(
                READY, "", new TreeMap<>(Map.of("east", east.stats(), "west", west.stats())))
            .withCounter("pins", 3);
    assertThat(stats.rows()).extracting(Stats.Row::id).containsExactly("a:1");
    assertThat(stats.error()).contains(error);
    assertThat(west.stats().withCountsOf(stats))
        .extracting(Stats::failures, Stats::rows)
        .containsExactly(1L, List.of());
    assertThat(stats.toString())
        .isEqualTo(
            """
            READY: 1 in flight, 1 calls, 1 failed
            {pins=3}
              east READY: 1 in flight, 1 calls, 1 failed
              server  state  in flight  calls  failed  latency
              a:1     READY          1      1  100.0%        -
              west TRANSIENT_FAILURE: 0 in flight, 0 calls, 0 failed
              the server list is empty; last error: java.io.IOException: lost""");
  }

  private Lease<Endpoint> take(Balancer<Endpoint> balancer, String id, int millis) {
    Lease<Endpoint> lease = balancer.track(server(id));
    time.advance(Duration.ofMillis(millis));
    return lease;
  }
}
