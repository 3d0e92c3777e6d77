package io.fairlead.picker;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static io.fairlead.testkit.TestServers.weighted;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.hashing.RingPicker;
import io.fairlead.support.Xxh64;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class HashingTest {
  @Test
  void maglevFillsEnvoysExampleSlotForSlot() {
    List<Endpoint> servers =
        IntStream.rangeClosed(90, 95).mapToObj(port -> Endpoint.of("127.0.0.1", port)).toList();
    Balancer<Endpoint> balancer = new Fleet(Policies.maglev(7), servers).balancer;
    assertThat(IntStream.range(0, 7).map(slot -> balancer.pick(Request.ofHash(slot)).port()))
        .containsExactly(92, 94, 90, 91, 95, 90, 93);
    // 2^64 - 1 is 1 modulo 7.
    assertThat(balancer.pick(Request.ofHash(-1)).port()).isEqualTo(94);
  }

  @Test
  void maglevMatchesThePlainRoundByRoundRule() {
    var random = new Random(1);
    for (int run = 0; run < 100; run++) {
      int bound = List.of(2, 4, 11, 1000).get(run % 4);
      // The last two ids sort one way as UTF-16 and the other way as bytes.
      List<Endpoint> servers =
          Stream.concat(
                  servers(random.nextInt(12)).stream(), servers("\uff5e", "\ud83d\ude00").stream())
              .map(server -> server.withWeight(random.nextInt(1, bound)))
              .toList();
      Balancer<Endpoint> balancer = new Fleet(Policies.maglev(251), servers).balancer;
      assertThat(IntStream.range(0, 251).mapToObj(slot -> balancer.pick(Request.ofHash(slot))))
          .containsExactly(plainMaglev(servers, 251));
    }
  }

  @Test
  void maglevRefusesABadSize() {
    assertThatThrownBy(() -> Policies.maglev(65_536))
        .hasMessage("size must be prime, such as 65537, but was 65536");
    assertThatThrownBy(() -> Policies.maglev(5_000_077)).hasMessageContaining("5000011");
    assertThat(new Fleet(Policies.maglev(7), servers(7)).mapping()).contains("s0", "s6");
    assertThatThrownBy(new Fleet(Policies.maglev(7), servers(11)).balancer::pick)
        .hasMessageContaining("size 7 is too small for 11 servers; use at least 11");
  }

  @Test
  void theBusiestOfAThousandHoldsAtMost135PercentOfTheMean() {
    for (String prefix : List.of("10.0.", "172.16.", "192.168.")) {
      Pool pool =
          Pool.of(
              IntStream.range(0, 1000)
                  .mapToObj(i -> Endpoint.of(prefix + i / 250 + "." + i % 250, 8080))
                  .toList());
      Picker ring = Policies.ringHash().build(pool, null);
      var counts = new int[1000];
      for (long hash = 0; hash < 4_000_000; hash++) {
        counts[ring.pick(Request.ofHash(hash)).position()]++;
      }
      assertThat(IntStream.of(counts).max().orElseThrow() / 4000.0).isLessThan(1.35);
    }
  }

  @Test
  void keysFollowWeights() {
    Map<String, Integer> weights = Map.of("s0", 1, "s1", 2, "s2", 5);
    for (Policy policy :
        List.of(Policies.ringHash(4096), Policies.maglev(), Policies.rendezvous())) {
      assertThatPicks(new Fleet(policy, weighted(1, 1, 1)).update(weighted(1, 2, 5)).freshKeys())
          .hasShares(weights);
    }
    assertThatPicks(
            new Fleet(Policies.ringHash(), weighted(400_000_000, 800_000_000, 2_000_000_000))
                .freshKeys())
        .hasShares(weights);
  }

  @Test
  void aRetryGoesWhereTheKeyWouldGoIfItsServerLeft() {
    for (Policy policy : List.of(Policies.ringHash(), Policies.rendezvous())) {
      var fleet = new Fleet(policy, servers(5));
      List<String> retries =
          IntStream.range(0, Fleet.KEYS)
              .mapToObj(
                  i -> fleet.balancer.pick(Request.of("key" + i).excluding(server("s2"))).id())
              .toList();
      assertThat(retries).isEqualTo(fleet.down("s2").mapping());
    }
  }

  @Test
  void maglevRetriesSpreadOverTheRest() {
    var fleet = new Fleet(Policies.maglev(), servers(3));
    var keys = new AtomicInteger();
    assertThatPicks(
            () ->
                fleet
                    .balancer
                    .pick(Request.of("key" + keys.incrementAndGet()).excluding(server("s0")))
                    .id())
        .isSpreadEvenlyOver(List.of("s1", "s2"));
  }

  @Test
  void aRingIsScaledOnlyPastItsBudgetAndNeverByHealth() {
    assertThat(pointsOf(weighted(1000, 24))).isEqualTo(1024 * 4);
    assertThat(pointsOf(weighted(1000, 25))).isEqualTo(1025 * 2);
    assertThat(pointsOf(servers(200).stream().map(server -> server.withWeight(8)).toList()))
        .isEqualTo(1600 * 4);
    assertThat(pointsOf(weighted(Integer.MAX_VALUE, 1))).isLessThanOrEqualTo(1024 * 4 + 1);

    var fleet = new Fleet(Policies.ringHash(16), weighted(900, 900, 900));
    assertThat(Fleet.moves(fleet.mapping(), fleet.down("s0").mapping()))
        .containsOnly("s0>s1", "s0>s2");
  }

  @Test
  void aServerJoinsALargeRingInOneBuildThatNoPickWaitsFor() {
    Policy ring = Policies.ringHash(16);
    var balancer = new AtomicReference<Balancer<Endpoint>>();
    var pickedDuringBuilds = new CopyOnWriteArrayList<Endpoint>();
    Policy watched =
        (pool, previous) -> {
          if (previous != null) {
            Runnable pick = () -> pickedDuringBuilds.add(balancer.get().pick(Request.of("key")));
            Stream.generate(
                    () -> CompletableFuture.runAsync(pick, task -> new Thread(task).start()))
                .limit(8)
                .toList()
                .forEach(CompletableFuture::join);
          }
          return ring.build(pool, previous);
        };
    var fleet = new Fleet(watched, servers(5000));
    balancer.set(fleet.balancer);
    Endpoint home = fleet.balancer.pick(Request.of("key"));
    fleet.update(servers(5001));
    assertThat(pickedDuringBuilds).hasSize(8).containsOnly(home);
  }

  @Test
  void anUnchangedTableIsKept() {
    Pool pool = Pool.of(servers(3));
    for (Policy policy : List.of(Policies.ringHash(), Policies.maglev())) {
      Picker picker = policy.build(pool, null);
      assertThat(policy.build(pool, picker)).isSameAs(picker);
    }
  }

  private static int pointsOf(List<Endpoint> servers) {
    return IntStream.of(((RingPicker) Policies.ringHash(4).build(Pool.of(servers), null)).counts)
        .sum();
  }

  private static Endpoint[] plainMaglev(List<Endpoint> servers, int size) {
    List<Endpoint> sorted =
        servers.stream()
            .sorted(
                (a, b) ->
                    Arrays.compare(a.id().codePoints().toArray(), b.id().codePoints().toArray()))
            .toList();
    double total = sorted.stream().mapToInt(Endpoint::weight).sum();
    double heaviest = sorted.stream().mapToInt(Endpoint::weight).max().orElseThrow() / total;
    var table = new Endpoint[size];
    var targets = new double[sorted.size()];
    var wishes = new long[sorted.size()];
    for (int round = 1, filled = 0; filled < size; round++) {
      for (int i = 0; i < sorted.size() && filled < size; i++) {
        Endpoint server = sorted.get(i);
        if (round * (server.weight() / total) >= targets[i]) {
          targets[i] += heaviest;
          long offset = Long.remainderUnsigned(Xxh64.hash(server.id(), 0), size);
          long skip = Long.remainderUnsigned(Xxh64.hash(server.id(), 1), size - 1) + 1;
          int slot;
          do {
            slot = (int) ((offset + wishes[i]++ * skip) % size);
          } while (table[slot] != null);
          table[slot] = server;
          filled++;
        }
      }
    }
    return table;
  }
}
