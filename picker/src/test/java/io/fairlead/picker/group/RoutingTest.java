package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.testkit.FakeConnection;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RoutingTest extends GroupFixture {
  private static Request route(String name) {
    return Request.any().withAttribute("route", name);
  }

  private int inFlight(String child) {
    return group.stats().children().get(child).inFlight();
  }

  @Test
  void aRouteNamesItsChildAndNothingLeavesIt() {
    start(Aggregators.byRoute("route"));
    group.add("a", plain(), servers("s0"));
    add("b", "s1");
    assertThat(refusal(route("b")).reason()).isEqualTo(Reason.CONNECTING);
    ready("s1");

    assertThat(group.pick(route("b")).id()).isEqualTo("s1");
    assertThat(group.pick(route("a").preferring("s1")).id()).isEqualTo("s0");
    assertThat(group.tryPick(route("a").excluding(server("s0")))).isNull();
    assertThat(refusal(Request.any())).hasMessageContaining("attribute \"route\" is missing");
    assertThat(refusal(route("secret")))
        .hasMessageContainingAll("names no child", "[\"a\", \"b\"]")
        .hasMessageNotContaining("secret");

    group.setAggregator(Aggregators.byRoute("route", "b"));
    assertThat(group.pick(route("other")).id()).isEqualTo("s1");
    picks().isRoundRobin("s1");
  }

  @Test
  void aRouteFailsOpenWhateverTheOthersSay() {
    start(Aggregators.byRoute("route"));
    group.add("a", plain(), servers("s0"));
    group.add("b", failingOpen(), servers("s1"));
    fail("s1");

    assertThat(group.pick(route("b")).id()).isEqualTo("s1");
  }

  @Test
  void aRetryCrossesChildren() {
    start(builder(weights(5, 1)).retry(Retry.ofDefaults()));
    group.add("a", plain(), servers("s0", "s1"));
    group.add("b", plain(), servers("7"));

    assertThat(group.<Integer, RuntimeException>call(server -> Integer.parseInt(server.id())))
        .isEqualTo(7);
    assertThat(group.stats().children().get("a").failures()).isEqualTo(2);
  }

  @Test
  void aPreferredServerCrossesChildrenEvenWhileDraining() {
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));
    group.add("b", plain(), List.of(server("s1").withDraining(true)));
    Request pinned = Request.any().preferring("s1");

    assertThat(group.pick(pinned).id()).isEqualTo("s1");
    assertThat(group.find("s1").draining()).isTrue();
    assertThat(group.pick(pinned.excluding(server("s1"))).id()).isEqualTo("s0");
    assertThat(group.pick(Request.any().preferring("unknown")).id()).isEqualTo("s0");
  }

  @Test
  void aFullChildSpillsToTheOthers() {
    start(weights(9, 1));
    group.add("a", plain().maxInFlight(1), servers("s0"));
    group.add("b", plain().maxInFlight(1), servers("s1"));

    assertThat(group.acquire().server().id()).isEqualTo("s0");
    assertThat(group.tryAcquire(Request.any()).server().id()).isEqualTo("s1");
    assertThat(refusal(Request.any()).reason()).isEqualTo(Reason.OVERLOADED);
    assertThatThrownBy(() -> group.track(server("s0"))).hasMessageContaining("maxInFlight is 1");
  }

  @Test
  void trackReachesTheChildThatPickedEvenTheSameObject() {
    List<Endpoint> shared = servers("s0");
    start(weights(1, 3));
    group.add("a", plain(), shared);
    group.add("b", plain(), shared);
    IntStream.range(0, 8).forEach(i -> group.track(group.pick()));

    assertThat(inFlight("a")).isEqualTo(2);
    assertThat(inFlight("b")).isEqualTo(6);
  }

  @Test
  void trackTellsEqualServersApartAfterLaterPicks() {
    start(weights(1, 3));
    add("a", "s0");
    group.add("b", plain());
    group.update("b", servers("s0"));
    ready("s0");
    List<Endpoint> picked = Stream.generate(group::pick).limit(4).toList();
    fail("s0");
    List<Lease<Endpoint>> leases = picked.stream().map(group::track).toList();

    assertThat(inFlight("a")).isOne();
    assertThat(inFlight("b")).isEqualTo(3);
    leases.forEach(Lease::cancel);
  }

  @Test
  void trackFollowsTheRequestsRoute() {
    List<Endpoint> shared = servers("s0");
    start(Aggregators.byRoute("route", "a"));
    group.add("a", plain(), shared);
    group.add("b", plain(), shared);
    group.track(group.pick(route("b")));
    group.track(group.pick(route("a")), route("b"));

    assertThat(inFlight("b")).isEqualTo(2);
  }

  @Test
  void trackWorksOnAServerThatHasGoneSinceItWasPicked() {
    start(weights(1, 1));
    add("a", "s0");
    ready("s0");
    Endpoint picked = group.pick();
    group.remove("a");
    try (Lease<Endpoint> lease = group.track(picked)) {
      assertThat(lease.connection(FakeConnection.class).state()).isEqualTo(READY);
    }
    group.stop();
    group.track(picked).success();

    assertThat(group.stats().calls()).isOne();
  }

  @Test
  void listenersHearOfASharedServerOnceWithItsBestState() {
    start(weights(1, 1));
    add("a", "s0");
    fail("s0");
    add("b", "s0");
    assertThat(group.stateOf("s0")).isEqualTo(CONNECTING);
    ready("s0");
    group.removeNow("b");
    assertThat(group.stateOf("s0")).isEqualTo(TRANSIENT_FAILURE);
    group.update("a", List.of());

    assertThat(group.stateOf("s0")).isEqualTo(SHUTDOWN);
    assertThat(heard.events())
        .filteredOn(event -> event.contains("s0"))
        .containsExactly(
            "added s0",
            "s0 CONNECTING",
            "s0 TRANSIENT_FAILURE",
            "s0 CONNECTING",
            "s0 READY",
            "s0 TRANSIENT_FAILURE",
            "removed s0");
  }

  @Test
  void aCustomAggregatorNeedsOnlyCandidates() {
    start(
        (children, previous) -> {
          List<Child> lastFirst = new ArrayList<>(children.all());
          Collections.reverse(lastFirst);
          lastFirst.forEach(Child::use);
          return request -> request.hasHash() ? List.of() : lastFirst;
        });
    group.add("a", plain(), servers("s0"));
    group.add("b", plain(), servers("s1"));

    picks().isRoundRobin("s1");
    assertThat(group.pick(Request.any().preferring("s0")).id()).isEqualTo("s0");
    assertThat(refusal(Request.of("key")))
        .hasMessageEndingWith("offers no child for Request[keyed]");
  }

  @Test
  void anAggregatorThatThrowsLeavesTheLastGoodOneServing() {
    var broken = new AtomicBoolean(true);
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));
    group.setAggregator(
        (children, previous) -> {
          if (broken.get()) {
            throw new IllegalStateException("broken");
          }
          return order("b").build(children, previous);
        });
    group.add("b", plain(), servers("s1"));
    picks().isRoundRobin("s0", "s1");
    assertThat(group.stats().reason()).contains("the aggregator failed", "broken");

    broken.set(false);
    time.advance(Duration.ofSeconds(10));
    picks().isRoundRobin("s1");

    broken.set(true);
    group.add("c", plain());
    time.advance(RETENTION);
    assertThat(group.state()).isEqualTo(READY);
    picks().isRoundRobin("s1");
    group.remove("b");
    assertThat(refusal(Request.any())).hasRootCauseMessage("broken");
  }

  @Test
  void aPickAllocatesNothing() {
    List<Aggregator> aggregators =
        List.of(
            Aggregators.weighted(Map.of("a", 2, "b", 1)),
            order("a", "b"),
            Aggregators.byRoute("route", "b"));
    Request[] requests = {
      Request.any(),
      route("a"),
      Request.any().preferring("s2"),
      Request.any().excluding(server("s0")).excluding(server("s1"))
    };
    start(aggregators.get(0));
    group.add("a", plain(), servers("s0", "s1"));
    group.add("b", plain(), servers("s1", "s2"));
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    for (Aggregator aggregator : aggregators) {
      group.setAggregator(aggregator);
      Stream.of(requests).forEach(group::pick);
      long before = threads.getCurrentThreadAllocatedBytes();
      for (int i = 0; i < 40_000; i++) {
        group.pick(requests[i % requests.length]);
      }
      // One object for one of the requests would come to 160,000 bytes.
      assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(20_000);
    }
  }
}
