package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.NoServerException;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class NestingTest extends GroupFixture {
  private final BalancerGroup<Endpoint> inner = stopped(order("x", "y"));

  private static BalancerGroup<Endpoint> stopped(Aggregator aggregator) {
    return BalancerGroup.builder(aggregator).build();
  }

  @BeforeEach
  void nest() {
    inner.add("x", connected(), servers("s0"));
    inner.add("y", connected(), servers("s1"));
    start(weights(1, 1));
    group.add("a", inner);
  }

  @Test
  void aNestedGroupServesOnItsParentsClockAndShowsInTheTree() {
    group.add("b", plain(), servers("s2"));
    time.advance(Duration.ofSeconds(10));
    ready("s1");
    picks().isRoundRobin("s1", "s2");
    group.acquire(Request.any().preferring("s1")).success();

    Stats stats = group.stats();
    assertThat(stats.children()).containsOnlyKeys("a", "b");
    assertThat(stats.children().get("a").reason()).startsWith("\"x\" is CONNECTING");
    assertThat(stats.children().get("a").children().get("y").successes()).isOne();
    assertThat(stats.rows()).extracting(Stats.Row::id).containsExactlyInAnyOrder("s0", "s1", "s2");
    assertThat(stats.toString()).contains("\n  a READY", "\n    y READY");
  }

  @Test
  void theParentStartsStopsAndClosesIt() {
    var ends = new AtomicInteger();
    group.addListener(
        new Listener() {
          @Override
          public void onCallEnded(Server server, Outcome outcome, long nanos, Throwable cause) {
            ends.incrementAndGet();
          }
        });
    assertThatIllegalStateException().isThrownBy(inner::stop).withMessageContaining("\"a\"");
    ready("s0");
    Lease<Endpoint> lease = group.acquire();
    group.stop();
    lease.success();
    assertThat(inner.state()).isEqualTo(IDLE);
    assertThat(open()).isEmpty();

    group.start();
    ready("s0");
    group.remove("a");
    group.add("a", inner);
    group.acquire().success();
    assertThat(ends).hasValue(2);
    group.remove("a");
    time.advance(RETENTION);
    assertThat(inner.state()).isEqualTo(SHUTDOWN);
    assertThat(group.stats().successes()).isEqualTo(2);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> group.add("a", inner))
        .withMessageEndingWith("it is closed");
  }

  @Test
  void errorsGoDownThroughIt() {
    var error = new IOException();
    group.reportError(error);

    assertThat(inner.stats().children().get("x").error()).contains(error);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> group.update("a", servers(1)))
        .withMessageContaining("is a group");
  }

  @Test
  void aChildSwitchesBetweenAGroupAndABalancer() {
    ready("s0");
    group.switchTo("a", connected());
    group.update("a", servers("flat"));
    picks().isRoundRobin("s0");
    ready("flat");
    assertThat(inner.state()).isEqualTo(SHUTDOWN);

    BalancerGroup<Endpoint> next = stopped(order("x"));
    next.add("x", connected(), servers("deep"));
    group.switchTo("a", next);
    assertThat(next.state()).isEqualTo(CONNECTING);
    picks().isRoundRobin("flat");
    ready("deep");
    picks().isRoundRobin("deep");

    group.stop();
    group.switchTo("a", plain());
    assertThat(next.state()).isEqualTo(SHUTDOWN);
  }

  @Test
  void oneClosedByItsUserCountsAsFailed() {
    ready("s0");
    assertThat(group.state()).isEqualTo(READY);
    inner.close();

    assertThat(group.state()).isEqualTo(TRANSIENT_FAILURE);
    assertThat(refusal(Request.any()).reason()).isEqualTo(NoServerException.Reason.UNAVAILABLE);
  }

  @Test
  void onlyAFreeStoppedGroupCanJoin() {
    BalancerGroup<Endpoint> other = stopped(order());
    assertThatThrownBy(() -> group.add("b", inner)).hasMessageContaining("already the child \"a\"");
    assertThatThrownBy(() -> other.add("a", inner)).hasMessageContaining("already the child");
    assertThatThrownBy(() -> other.add("a", group)).hasMessageContaining("has been started");
    group.stop();
    assertThatThrownBy(() -> inner.add("z", group)).hasMessageContaining("contain itself");
    assertThat(group.children()).containsExactly("a");
  }

  @Test
  void groupsNestThirtyTwoDeep() {
    BalancerGroup<Endpoint> bottom = inner;
    for (int depth = 3; depth <= 32; depth++) {
      BalancerGroup<Endpoint> next = stopped(order("down"));
      bottom.add("down", next);
      bottom = next;
    }
    BalancerGroup<Endpoint> deepest = bottom;
    group.stop();

    assertThatThrownBy(() -> deepest.add("down", stopped(order()))).hasMessageContaining("32 deep");
    assertThatThrownBy(() -> stopped(order()).add("top", group)).hasMessageContaining("32 deep");
  }

  @Test
  void aSeedReachesEveryChildAndDiffersBetweenThem() {
    assertThat(randomPicks(7, "a")).isEqualTo(randomPicks(7, "a"));
    assertThat(randomPicks(7, "a"))
        .isNotEqualTo(randomPicks(8, "a"))
        .isNotEqualTo(randomPicks(7, "b"));
  }

  private static List<Endpoint> randomPicks(long seed, String id) {
    BalancerGroup<Endpoint> below = stopped(Aggregators.weighted(Map.of("x", 1, "y", 1)));
    below.add("x", Balancer.builder(Policies.random()), servers(50));
    below.add("y", Balancer.builder(Policies.random()), servers("y0", "y1"));
    try (BalancerGroup<Endpoint> top = BalancerGroup.builder(order(id)).seed(seed).build()) {
      top.add(id, below);
      top.start();
      return Stream.generate(top::pick).limit(40).toList();
    }
  }

  @Test
  void aChildsTimersRunOnTheGroupsClock() {
    var builds = new AtomicInteger();
    Policy ticking =
        (pool, previous) -> {
          builds.incrementAndGet();
          pool.rebuildAfter(Duration.ofHours(1));
          return request -> null;
        };
    group.add("b", Balancer.builder(ticking), servers("s2"));
    time.advance(Duration.ofHours(2));

    assertThat(builds).hasValue(3);
  }
}
