package io.fairlead.checks.released;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.NoServerException;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.picker.group.Child;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/**
 * A user's program, written against release 0.1.0. Never edit it to suit a change: if it stops
 * compiling or passing, the change has broken the API.
 *
 * <p>Its switches have no default branch and its interfaces have only the released methods, so a
 * new enum constant or a new abstract method is a compile error here.
 */
public final class FirstReleaseProgram {
  private FirstReleaseProgram() {}

  /** Throws {@link AssertionError} if any result differs from the first release's. */
  public static void main(String[] args) throws Exception {
    retriesAndEjects();
    usesItsOwnParts();
    keysKeepTheirServers();
    pinsAcrossAGroup();
  }

  private static void retriesAndEjects() throws IOException {
    var outcomes = new ArrayList<String>();
    Listener listener =
        new Listener() {
          @Override
          public void onCallEnded(Server server, Outcome outcome, long nanos, Throwable cause) {
            outcomes.add(server.id() + " " + describe(outcome));
          }
        };
    try (Balancer<Endpoint> balancer =
        Balancer.builder(Policies.pickFirst())
            .health(Outliers.builder().consecutiveFailures(1).maxEjectionPercent(50).build())
            .retry(Retry.builder().maxAttempts(2).backoff(Backoff.none()).build())
            .listener(listener)
            .time(new FakeTime())
            .build()) {
      expect("starting", describe(balancer.state()));
      balancer.update(TestServers.servers("a", "b"));
      FailureRule<String> rule = (result, error) -> error != null || result.isEmpty();

      expect("b", balancer.call(Request.any(), FirstReleaseProgram::failOnA, rule));
      balancer.acquire().cancel();

      expect(List.of("a failed", "b worked", "b was dropped"), outcomes);
      expect("down", describe(balancer.stateOf("a")));
      expect("outliers", balancer.stats().row("a").tracker());
    }
  }

  private static String failOnA(Endpoint server) throws IOException {
    if (server.id().equals("a")) {
      throw new IOException("refused");
    }
    return server.id();
  }

  private static void usesItsOwnParts() {
    record Shard(String id) implements Server {}
    Policy last = (pool, previous) -> request -> pool.available().get(pool.available().size() - 1);
    HealthTracker distrustsC =
        (server, reporter) -> {
          if (server.id().equals("c")) {
            reporter.report(ConnectivityState.TRANSIENT_FAILURE, "distrusted");
          }
          return new HealthTracker.Watch() {};
        };
    ServerSource<Shard> source =
        (sink, time) -> {
          sink.update(List.of(new Shard("a"), new Shard("b"), new Shard("c")));
          return () -> {};
        };
    try (Balancer<Shard> balancer =
        Balancer.builder(last).health(distrustsC).maxInFlight(1).build()) {
      balancer.discover(source);
      try (Lease<Shard> lease = balancer.acquire()) {
        expect(new Shard("b"), lease.server());
        try {
          balancer.acquire();
          throw new AssertionError("The limit let a second call in");
        } catch (NoServerException refusal) {
          expect(NoServerException.Reason.OVERLOADED, refusal.reason());
        }
      }
    }
  }

  private static void keysKeepTheirServers() {
    var placements = new ArrayList<String>();
    for (String name : List.of("ring_hash", "maglev", "rendezvous")) {
      try (Balancer<Endpoint> balancer =
          Balancer.builder(PolicyRegistry.ofDefaults().parse(name)).build()) {
        balancer.update(TestServers.weighted(1, 2, 3, 400, 700));
        var servers = new StringBuilder();
        for (int key = 0; key < 24; key++) {
          servers.append(balancer.pick(Request.of("cl\u00e9-" + key)).id().charAt(1));
        }
        balancer.update(TestServers.servers(10));
        for (int key = 0; key < 24; key++) {
          servers.append(balancer.pick(Request.of("key-" + key)).id().charAt(1));
        }
        placements.add(servers.toString());
      }
    }
    expect(
        List.of(
            "444443434434444444343444881141227538042985164478",
            "343444413433443444434444226426155305065282260161",
            "444434343433343443334331498602276745153658624480"),
        placements);
  }

  private static void pinsAcrossAGroup() {
    Aggregator inOrder =
        (children, previous) -> {
          List<Child> all = children.all();
          all.forEach(Child::use);
          return request -> all;
        };
    BalancerGroup<Endpoint> group = BalancerGroup.builder(inOrder).time(new FakeTime()).build();
    group.add("first", Balancer.builder(Policies.roundRobin()), TestServers.servers("a"));
    group.add("second", Balancer.builder(Policies.roundRobin()), TestServers.servers("b"));
    group.start();
    try (Router<Endpoint> sticky = StickyRouter.of(group, MemoryStickyIndex.ofDefaults())) {
      expect("a", sticky.call(Request.of("user"), Endpoint::id));

      group.setAggregator(Aggregators.weighted(Map.of("second", 1)));

      expect("a", sticky.call(Request.of("user"), Endpoint::id));
      expect(
          "b", sticky.callAsync(server -> CompletableFuture.completedFuture(server.id())).join());
    }
  }

  private static String describe(Outcome outcome) {
    return switch (outcome) {
      case SUCCESS -> "worked";
      case FAILURE -> "failed";
      case CANCELLED -> "was dropped";
    };
  }

  private static String describe(ConnectivityState state) {
    return switch (state) {
      case IDLE, CONNECTING -> "starting";
      case READY -> "up";
      case TRANSIENT_FAILURE -> "down";
      case SHUTDOWN -> "gone";
    };
  }

  private static void expect(Object expected, Object actual) {
    if (!expected.equals(actual)) {
      throw new AssertionError("Expected " + expected + ", but got " + actual);
    }
  }
}
