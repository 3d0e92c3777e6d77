package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Picker;
import io.fairlead.Request;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** What a search costs, what it finds beyond the running children, and what it holds on to. */
class SearchTest extends GroupFixture {
  private void startNested(int depth, Balancer.Builder leaf) {
    group = BalancerGroup.builder(weights(1, 1)).build();
    group.add("a", leaf, servers("s0"));
    for (int level = 1; level < depth; level++) {
      BalancerGroup<Endpoint> inner = group;
      group = BalancerGroup.builder(weights(1, 1)).time(time).build();
      group.add("a", inner);
    }
    group.start();
  }

  @Test
  void aRefusalAsksEachChildOnce() {
    var asked = new AtomicInteger();
    Picker refusing =
        request -> {
          asked.incrementAndGet();
          return null;
        };
    startNested(10, Balancer.builder((pool, previous) -> refusing).maxInFlightPerServer(1));

    assertThat(group.tryPick()).isNull();
    assertThat(asked.getAndSet(0)).isOne();
    assertThat(refusal(Request.any())).isNotNull();
    assertThat(asked.get()).isLessThanOrEqualTo(12);

    Request preferring = Request.any().preferring("s0");
    Lease<Endpoint> filling = group.acquire(preferring);
    asked.set(0);
    assertThat(group.tryAcquire(preferring)).isNull();
    assertThat(asked.get()).isOne();
    filling.success();
  }

  @Test
  void aKeyedRetryGoesWhereTheKeyWouldWithoutItsChild() {
    Map<String, Integer> all = Map.of("a", 1, "b", 1, "c", 1, "d", 1);
    start(Aggregators.weighted(all, Policies.rendezvous()));
    all.keySet().forEach(id -> group.add(id, plain(), servers(id)));
    for (int i = 0; i < 30; i++) {
      Request key = Request.of("k" + i);
      group.setAggregator(Aggregators.weighted(all, Policies.rendezvous()));
      Endpoint first = group.pick(key);
      Endpoint second = group.pick(key.excluding(first));

      var others = new HashMap<>(all);
      others.remove(first.id());
      group.setAggregator(Aggregators.weighted(others, Policies.rendezvous()));
      assertThat(second).isEqualTo(group.pick(key));
    }
  }

  @Test
  void findKeepsToTheRouteAtAnyDepth() {
    BalancerGroup<Endpoint> inner = BalancerGroup.builder(Aggregators.byRoute("t")).build();
    inner.add("x", plain(), servers("s0"));
    inner.add("y", plain(), servers("s1"));
    start(weights(1, 1));
    group.add("a", inner);
    Request x = Request.any().withAttribute("t", "x");

    assertThat(group.find("s0", x)).isEqualTo(server("s0"));
    assertThat(group.find("s1", x)).isNull();
    assertThat(group.find("s0", x.excluding(server("s0")))).isNull();
  }

  @Test
  void aPreferredServerStartsItsLazyChildAtAnyDepth() {
    BalancerGroup<Endpoint> inner = BalancerGroup.builder(order("x", "y")).build();
    inner.add("x", plain(), servers("s1"));
    inner.add("y", plain(), servers("s2"));
    start(order("a", "b"));
    group.add("a", plain(), servers("s0"));
    group.add("b", inner);
    group.add("unranked", plain(), servers("s3"));

    assertThat(group.stateOf("s2")).isEqualTo(IDLE);
    assertThat(group.pick(Request.any().preferring("s3")).id()).isEqualTo("s0");
    assertThat(group.stateOf("s3")).isEqualTo(SHUTDOWN);
    assertThat(group.stateOf("s1")).isEqualTo(IDLE);
    assertThat(group.pick(Request.any().preferring("s1")).id()).isEqualTo("s1");
    assertThat(group.stateOf("s2")).isEqualTo(IDLE);
    assertThat(group.find("s2", Request.any())).isEqualTo(server("s2"));
    assertThat(group.stateOf("s2")).isEqualTo(READY);
    group.stop();
    assertThat(group.stateOf("s2")).isEqualTo(SHUTDOWN);
  }

  @Test
  void noServerIsGoneUntilEachChildHasAListAnErrorOrTenSeconds() {
    start(weights(1, 1));
    group.add("a", plain());
    assertThat(group.stateOf("s9")).isEqualTo(CONNECTING);
    group.update("a", servers("s0"));
    assertThat(group.stateOf("s9")).isEqualTo(SHUTDOWN);

    group.add("b", plain());
    group.reportError("b", new IOException("no such host"));
    assertThat(group.stateOf("s9")).isEqualTo(SHUTDOWN);

    group.add("c", plain());
    time.advance(Duration.ofSeconds(10).minus(TICK));
    assertThat(group.stateOf("s9")).isEqualTo(CONNECTING);
    time.advance(TICK);
    assertThat(group.stateOf("s9")).isEqualTo(SHUTDOWN);
  }

  @Test
  void memoryFollowsTheCurrentPool() {
    start(BalancerGroup.builder(order("a", "b")).time(time));
    group.add("a", plain(), servers("first"));
    group.add("b", plain());
    var ids = new ArrayList<WeakReference<String>>();
    for (int round = 0; round < 100; round++) {
      var list = new ArrayList<Endpoint>();
      for (int i = 0; i < 1000; i++) {
        list.add(server("s" + round + "-" + i));
        ids.add(new WeakReference<>(list.get(i).id()));
      }
      group.update("a", list);
      group.update("b", list);
      group.acquire().success();
    }

    System.gc();
    assertThat(ids.stream().filter(id -> id.get() != null).count()).isBetween(1000L, 2000L);
  }
}
