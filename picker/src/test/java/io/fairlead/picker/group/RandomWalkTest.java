package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeConnection;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RandomWalkTest extends GroupFixture {
  private static final List<String> IDS = List.of("a", "b", "c");

  private final List<Lease<Endpoint>> leases = new ArrayList<>();
  private final List<BalancerGroup<Endpoint>> groups = new ArrayList<>();
  private final Map<BalancerGroup<Endpoint>, Set<String>> nestedIds = new HashMap<>();
  private final Set<String> announced = new HashSet<>();
  private Random random;
  private long started;

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4})
  void leaksNoConnectionAndNoTimer(long seed) {
    random = new Random(seed);
    start(builder(aggregator()).listener(new Mirror()));
    groups.add(group);
    for (int i = 0; i < 1000; i++) {
      groups.removeIf(one -> one.state() == ConnectivityState.SHUTDOWN);
      step(random.nextInt(3) == 0 ? oneOf(groups) : group, oneOf(IDS));
      checkInvariants();
    }
    assertThat(started).as("calls made").isGreaterThan(20);

    group.stop();
    leases.forEach(Lease::cancel);
    assertThat(open()).isEmpty();
    assertThat(time.pendingTimers()).isZero();
    assertThat(announced).isEmpty();
    group.close();
    assertThat(groups).allMatch(one -> one.state() == ConnectivityState.SHUTDOWN);
  }

  private void checkInvariants() {
    Stats stats = group.stats();
    assertThat(stats.inFlight()).isEqualTo(leases.size());
    assertThat(stats.calls()).isEqualTo(started - leases.size());
    assertThat(stats.rows().stream().map(Stats.Row::id).collect(Collectors.toSet()))
        .isEqualTo(announced);
    leases.forEach(
        lease -> assertThat(lease.connection(FakeConnection.class).isClosed()).isFalse());
  }

  private void step(BalancerGroup<Endpoint> target, String id) {
    Set<String> nested = nestedIds.computeIfAbsent(target, unused -> new HashSet<>());
    boolean known = target.children().contains(id);
    int move = random.nextInt(24);
    if (move > 8) {
      stepAnywhere(target, move);
    } else if (move == 0) {
      BalancerGroup<Endpoint> child = BalancerGroup.builder(aggregator()).build();
      child.add("a", recipe(), list());
      groups.add(child);
      nested.add(id);
      if (known) {
        target.switchTo(id, child);
      } else {
        target.add(id, child);
      }
    } else if (!known) {
      nested.remove(id);
      target.add(id, recipe(), list());
    } else if (move == 1) {
      target.remove(id);
    } else if (move == 2) {
      target.removeNow(id);
    } else if (move == 3) {
      target.connect(id);
    } else if (move == 4 || nested.contains(id)) {
      nested.remove(id);
      target.switchTo(id, recipe());
    } else if (move == 5) {
      target.reportError(id, new IOException("no list"));
    } else if (move == 6) {
      List<Endpoint> list = list();
      target.discover(
          id,
          (ServerSource<Endpoint>)
              (sink, clock) -> clock.schedule(LONG_WAIT, () -> sink.update(list))::cancel);
    } else if (move == 7 && leases.isEmpty()) {
      target.reconfigure(id, recipe());
    } else {
      target.update(id, list());
    }
  }

  private void stepAnywhere(BalancerGroup<Endpoint> target, int move) {
    switch (move) {
      case 9 -> target.setAggregator(aggregator());
      case 10 ->
          target.reconfigure(
              builder(aggregator()).retention(oneOf(List.of(Duration.ZERO, RETENTION))));
      case 11 -> time.advance(Duration.ofSeconds(oneOf(List.of(4, 10, 900))));
      case 12 -> target.connect();
      case 13 -> {
        if (random.nextInt(3) == 0) {
          group.stop();
        }
      }
      case 14, 15 -> group.start();
      case 16, 17, 18 -> {
        Lease<Endpoint> lease = group.tryAcquire(Request.any().withAttribute("route", oneOf(IDS)));
        if (lease != null) {
          leases.add(lease);
          started++;
        }
      }
      case 19, 20 -> {
        if (!leases.isEmpty()) {
          leases.remove(random.nextInt(leases.size())).success();
        }
      }
      default ->
          connector
              .openConnections()
              .forEach(
                  one ->
                      one.report(
                          oneOf(List.of(READY, READY, IDLE, CONNECTING, TRANSIENT_FAILURE)), ""));
    }
  }

  private Aggregator aggregator() {
    return oneOf(
        List.of(
            weights(1, 2),
            weights(0, 1),
            order("a", "b", "c"),
            order("c", "a"),
            Aggregators.byRoute("route")));
  }

  private Balancer.Builder recipe() {
    return oneOf(List.of(connected(), lazy(), failingOpen()));
  }

  private List<Endpoint> list() {
    return servers(5).stream().filter(server -> random.nextBoolean()).toList();
  }

  private <T> T oneOf(List<T> items) {
    return items.get(random.nextInt(items.size()));
  }

  /** Follows the events, and spoils the set if one is repeated. */
  private final class Mirror implements Listener {
    @Override
    public void onServerAdded(Server server) {
      if (!announced.add(server.id())) {
        announced.add("added twice: " + server);
      }
    }

    @Override
    public void onServerRemoved(Server server) {
      if (!announced.remove(server.id())) {
        announced.add("removed twice: " + server);
      }
    }
  }
}
