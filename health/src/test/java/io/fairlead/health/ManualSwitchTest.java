package io.fairlead.health;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.testkit.LeaseCheck;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ManualSwitchTest {
  private static final Request FOR_A = Request.any().preferring("a");

  @RegisterExtension final LeaseCheck leases = LeaseCheck.create();
  private final ManualSwitch manual = ManualSwitch.create();
  private final Balancer<Endpoint> balancer = newBalancer();

  private Balancer<Endpoint> newBalancer() {
    Balancer<Endpoint> made =
        Balancer.builder(TestPolicies.deterministicWrr()).health(manual).build();
    made.update(servers("a", "b"));
    return leases.watch(made);
  }

  @Test
  void aServerThatIsOutGetsNothingEvenIfItIsTheLast() {
    assertThat(manual.takeOut("a", "kernel upgrade")).isCompleted();
    assertThat(balancer.pick(FOR_A).id()).isEqualTo("b");
    assertThat(manual.takeOut("b")).isCompleted();
    assertThatThrownBy(balancer::pick)
        .hasMessageContaining("manual: kernel upgrade")
        .hasMessageContaining("manual: taken out");
    assertThat(manual.held()).containsExactlyInAnyOrder("a", "b");
    manual.putBack("a");
    manual.putBack("b");
    manual.putBack("unknown");
    assertThatPicks(balancer).isRoundRobin("a", "b");
    assertThat(manual.held()).isEmpty();
  }

  @Test
  void aDrainingServerGetsOnlyRequestsThatPreferIt() {
    manual.takeOut("a").join();
    manual.drain("a").join();
    assertThatPicks(balancer).isRoundRobin("b");
    assertThat(balancer.pick(FOR_A).id()).isEqualTo("a");
    assertThat(balancer.stats().row("a").draining()).isTrue();
    manual.takeOut("a").join();
    assertThat(balancer.stats().row("a").draining()).isFalse();
    assertThat(balancer.pick(FOR_A).id()).isEqualTo("b");
  }

  @Test
  void theFutureWaitsForTheLastCallOfEveryBalancer() {
    Lease<Endpoint> first = balancer.acquire(FOR_A);
    Lease<Endpoint> second = balancer.acquire(FOR_A);
    Lease<Endpoint> third = newBalancer().acquire(FOR_A);
    CompletableFuture<Void> drained = manual.drain("a");
    CompletableFuture<Void> out = manual.takeOut("a");
    first.success();
    second.failure();
    assertThat(List.of(drained, out)).noneMatch(Future::isDone);
    third.cancel();
    assertThat(drained).isCompleted();
    assertThat(out).isCompleted();
  }

  @Test
  void theFutureOutlivesRemovalAndClosing() {
    Lease<Endpoint> lease = balancer.acquire(FOR_A);
    CompletableFuture<Void> drained = manual.drain("a");
    balancer.close();
    assertThat(drained).isNotDone();
    lease.success();
    assertThat(drained).isCompleted();
  }

  @Test
  void puttingBackCancelsTheFutureButCancellingItLiftsNothing() {
    try (Lease<Endpoint> lease = balancer.acquire(FOR_A)) {
      manual.drain("a").cancel(false);
      assertThatPicks(balancer).isRoundRobin("b");
      CompletableFuture<Void> drained = manual.drain("a");
      manual.putBack("a");
      assertThat(drained).isCancelled();
    }
  }

  @Test
  void anOrderBindsAServerFromTheMomentItIsListed() {
    var listener = new RecordingListener();
    balancer.addListener(listener);
    assertThat(manual.takeOut("c")).isCompleted();
    balancer.update(List.of(server("a"), server("c")));
    assertThatPicks(balancer).isRoundRobin("a");
    assertThat(listener.pickerChanges()).isOne();
  }

  @Test
  void theFutureWaitsUntilABusyBalancerHasActed() {
    var out = new AtomicReference<CompletableFuture<Void>>();
    var doneEarly = new AtomicBoolean();
    balancer.addListener(
        new Listener() {
          @Override
          public void onServerAdded(Server server) {
            out.set(manual.takeOut("a"));
            doneEarly.set(out.get().isDone());
          }
        });
    balancer.update(servers("a", "b", "c"));
    assertThat(doneEarly).isFalse();
    assertThat(out.get()).isCompleted();
  }

  @Test
  void anOrderThatRacesWithTheLastCallIsNeverLeftWaiting() {
    for (int i = 0; i < 2000; i++) {
      Lease<Endpoint> lease = balancer.acquire(FOR_A);
      var ended = CompletableFuture.runAsync(lease::success, Time.system()::offload);
      CompletableFuture<Void> drained = manual.drain("a");
      ended.join();
      assertThat(drained).isCompleted();
      manual.putBack("a");
    }
  }

  @Test
  void refusesMoreOrdersThanAPoolHasServers() {
    IntStream.range(0, 100_000).forEach(i -> manual.drain("s" + i).join());
    assertThatIllegalStateException()
        .isThrownBy(() -> manual.drain("a").join())
        .withMessageContaining("100,000");
    assertThat(manual.takeOut("s1")).isCompleted();
  }
}
