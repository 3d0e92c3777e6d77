package io.fairlead.health;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SourcesTest {
  private final FakeTime time = new FakeTime();
  private final List<Long> lookUps = new ArrayList<>();
  private Balancer<Endpoint> balancer = newBalancer(time);
  private Callable<List<Endpoint>> answer = () -> servers("a");
  private final ServerSource<Endpoint> polled =
      Sources.polling(
          () -> {
            lookUps.add(time.nanoTime() / 1_000_000);
            return answer.call();
          },
          ofSeconds(10));

  private static Balancer<Endpoint> newBalancer(Time time) {
    return Balancer.builder(TestPolicies.deterministicWrr()).time(time).build();
  }

  private List<String> ids() {
    return balancer.stats().rows().stream().map(Stats.Row::id).toList();
  }

  private ServerSource.Subscription subscribe() {
    return subscribe(polled);
  }

  private ServerSource.Subscription subscribe(ServerSource<Endpoint> source) {
    var subscription = new AtomicReference<ServerSource.Subscription>();
    balancer.discover(
        (ServerSource<Endpoint>)
            (sink, clock) -> {
              subscription.set(source.subscribe(sink, clock));
              return subscription.get();
            });
    return subscription.get();
  }

  @Test
  void aFixedListIsCopiedAndChecked() {
    var list = new ArrayList<>(servers("a", "b"));
    ServerSource<Endpoint> source = Sources.fixed(list);
    list.set(1, null);
    balancer.discover(source);
    assertThat(ids()).containsExactly("a", "b");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Sources.fixed(list))
        .withMessageContaining("index 1");
  }

  @Test
  void pollsAtIntervalsUntilClosed() {
    ServerSource.Subscription subscription = subscribe();
    assertThat(ids()).containsExactly("a");
    answer = List::of;
    time.advance(ofSeconds(25));
    assertThat(ids()).isEmpty();
    assertThat(lookUps).containsExactly(0L, 10_000L, 20_000L);
    balancer.close();
    subscription.refresh();
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void anErrorKeepsTheLastListAndIsRetriedWithBackOff() {
    ServerSource.Subscription subscription = subscribe();
    answer =
        () -> {
          throw new IOException("registry down");
        };
    time.advance(ofSeconds(26));
    subscription.refresh();
    time.advance(ofSeconds(14));
    assertThat(lookUps)
        .containsExactly(0L, 10_000L, 11_000L, 12_600L, 15_160L, 19_256L, 25_809L, 35_809L);
    assertThat(balancer.pick().id()).isEqualTo("a");
    assertThat(balancer.stats().error().orElseThrow()).hasMessage("registry down");
    answer = () -> servers("a");
    time.advance(ofSeconds(16));
    assertThat(balancer.stats().error()).isEmpty();
    assertThat(lookUps).endsWith(45_809L, 55_809L);
  }

  @Test
  void aNullOrInvalidListIsAnError() {
    subscribe();
    answer = () -> Arrays.asList(server("b"), null);
    time.advance(ofSeconds(10));
    assertThat(balancer.stats().reason()).contains("index 1 is null");
    answer = () -> null;
    time.advance(ofSeconds(10));
    assertThat(balancer.stats().reason()).contains("the supplier returned null");
    assertThat(ids()).containsExactly("a");
  }

  @Test
  void aRefreshBringsOneLookUpForwardButNotTooSoon() {
    ServerSource.Subscription subscription = subscribe();
    for (int i = 0; i < 4; i++) {
      time.advance(ofSeconds(1));
      subscription.refresh();
    }
    time.advance(ofSeconds(18));
    subscription.refresh();
    time.advance(Duration.ZERO);
    assertThat(lookUps).containsExactly(0L, 5_000L, 15_000L, 22_000L);
  }

  @Test
  void hungLookUpsTimeOutTakeFewThreadsAndNeverUndoANewerList() {
    var workers = new SlowWorkers();
    balancer = newBalancer(workers);
    subscribe();
    workers.clock.advance(ofSeconds(30).minusNanos(1));
    assertThat(balancer.stats().error()).isEmpty();
    workers.clock.advance(Duration.ofNanos(1));
    assertThat(balancer.stats().reason()).contains("gave no answer within 30 s");
    workers.clock.advance(Duration.ofHours(1));
    assertThat(workers.work).hasSize(4);
    assertThat(lookUps).as("look-ups on the timer's thread").isEmpty();

    workers.work.get(2).run();
    assertThat(ids()).containsExactly("a");
    answer = () -> servers("stale");
    workers.work.get(0).run();
    answer =
        () -> {
          throw new IOException("stale");
        };
    workers.work.get(1).run();
    assertThat(ids()).containsExactly("a");
    assertThat(balancer.stats().error()).isEmpty();
    workers.clock.advance(Duration.ofHours(1));
    assertThat(workers.work).hasSize(7);
  }

  @Test
  void dnsListsEachAddressOnceWithTheTargetsValues() throws UnknownHostException {
    InetAddress v4 = InetAddress.getAllByName("127.0.0.2")[0];
    InetAddress v6 = InetAddress.getAllByName("::1")[0];
    var records =
        new ArrayList<>(List.of(v4, v6, v4, Inet6Address.getByAddress(null, v6.getAddress(), 1)));
    var asked = new ArrayList<String>();
    Endpoint target =
        Endpoint.of("https://API.invalid/v1")
            .withWeight(3)
            .withZone("z")
            .withPriority(1)
            .withMetadata("k", "v");
    balancer.discover(
        DnsSource.builder(target)
            .resolver(
                host -> {
                  asked.add(host);
                  return records;
                })
            .build());
    assertThat(ids())
        .containsExactlyInAnyOrder("127.0.0.2:443/v1", "[::1]:443/v1", "[::1%1]:443/v1");
    assertThat(balancer.pick())
        .isEqualTo(
            Endpoint.of("https://127.0.0.2/v1")
                .withWeight(3)
                .withZone("z")
                .withPriority(1)
                .withMetadata("k", "v")
                .withMetadata(DnsSource.NAME_METADATA_KEY, "api.invalid"));

    records.retainAll(List.of(v4));
    time.advance(ofSeconds(30));
    assertThat(asked).containsExactly("api.invalid", "api.invalid");
    records.clear();
    time.advance(ofSeconds(30));
    assertThat(ids()).containsExactly("127.0.0.2:443/v1");
    assertThat(balancer.stats().error()).containsInstanceOf(UnknownHostException.class);
  }

  /** The record changes at {@code change}, behind a cache that keeps an answer for 30 s. */
  @ParameterizedTest
  @CsvSource({
    "30, 28, 10, 30",
    "30, 6, 29, 30",
    "10, 29, 5, 30",
    "60, 35, 40, 65",
    "300, 290, 295, 320"
  })
  void aRefreshNeverDelaysDnsBeyondItsCache(int interval, int refresh, int change, int seen) {
    var cached = new AtomicReference<InetAddress>();
    var expiry = new AtomicLong();
    DnsSource.Resolver caching =
        host -> {
          long second = time.nanoTime() / 1_000_000_000;
          if (second >= expiry.get()) {
            cached.set(
                InetAddress.getByAddress(new byte[] {127, 0, 0, (byte) (second < change ? 1 : 2)}));
            expiry.set(second + 30);
          }
          return List.of(cached.get());
        };
    ServerSource.Subscription subscription =
        subscribe(
            DnsSource.builder(Endpoint.of("api.invalid:80"))
                .interval(ofSeconds(interval))
                .resolver(caching)
                .build());
    time.advance(ofSeconds(refresh));
    subscription.refresh();
    time.advance(ofSeconds(seen - refresh));

    assertThat(ids()).containsExactly("127.0.0.2:80");
  }

  @Test
  void aDnsRefreshThatFailsKeepsTheRegularLookUps() {
    DnsSource.Resolver failsOnce =
        host -> {
          lookUps.add(time.nanoTime() / 1_000_000);
          return lookUps.size() == 2 ? List.of() : List.of(InetAddress.getLoopbackAddress());
        };
    ServerSource.Subscription subscription =
        subscribe(DnsSource.builder(Endpoint.of("api.invalid:80")).resolver(failsOnce).build());
    time.advance(ofSeconds(20));
    subscription.refresh();
    time.advance(ofSeconds(70));

    assertThat(lookUps).containsExactly(0L, 20_000L, 21_000L, 30_000L, 60_000L, 90_000L);
  }

  @Test
  void anAnswerMaySayWhenToAskAgain() {
    var seconds = new ArrayDeque<>(List.of(3, 60, 0, 7));
    subscribe(
        Sources.polling(
            () -> {
              lookUps.add(time.nanoTime() / 1_000_000);
              return seconds.remove();
            },
            ttl -> servers("s" + ttl),
            ttl -> ofSeconds(ttl)));
    time.advance(ofSeconds(63));
    assertThat(ids()).containsExactly("s60");
    assertThat(balancer.stats().reason()).contains("interval must be above zero");
    time.advance(ofSeconds(8));

    assertThat(lookUps).containsExactly(0L, 3_000L, 63_000L, 64_000L, 71_000L);
    assertThat(ids()).containsExactly("s7");
  }

  @Test
  void dnsUsesTheSystemsResolverByDefault() {
    balancer.discover(DnsSource.of("localhost:8080"));
    assertThat(ids()).isNotEmpty().allMatch(id -> id.matches("(127\\..*|\\[::1]):8080"));
    assertThat(balancer.pick().scheme()).isEmpty();
  }
}
