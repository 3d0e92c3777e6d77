package io.fairlead.checks.system;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Policy;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import io.fairlead.testkit.system.World;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;

/**
 * Draws a router from every kind of part, with default settings, for the whole-system simulation.
 */
final class RandomSetUp {

  private final World world;
  private final RandomGenerator random;
  private final boolean probes;
  private final boolean failsClosed;
  private final Probe probe;
  private final boolean limited;
  private final boolean adaptiveLimit;
  private final boolean timesOut;
  private final int retryKind;

  /** An attempt that hangs takes a second, so only the longer timeout leaves time for a retry. */
  private final Duration timeout;

  /** Counts changes of config. Each one alters a few settings and leaves the rest alone. */
  private int revision;

  private record Described<T>(String text, IntFunction<T> atRevision) {}

  private RandomSetUp(World world) {
    this.world = world;
    this.random = world.random();
    this.probes = random.nextInt(4) == 0;
    this.failsClosed = random.nextInt(5) == 0;
    this.probe = world::probe;
    this.limited = random.nextInt(4) == 0;
    this.adaptiveLimit = random.nextInt(4) == 0;
    this.timesOut = random.nextBoolean();
    this.retryKind = random.nextInt(6);
    this.timeout = Duration.ofSeconds(random.nextBoolean() ? 1 : 3);
  }

  static Router<Endpoint> draw(World world) {
    return new RandomSetUp(world).draw();
  }

  private Router<Endpoint> draw() {
    world.describe(
        "Outliers"
            + (probes ? ", Probes" : "")
            + (failsClosed ? ", failClosed" : "")
            + (limited ? ", limits" : "")
            + (adaptiveLimit ? ", adaptiveLimit" : "")
            + (timesOut ? ", timeout " + timeout : "")
            + List.of(", reuseServers", ", hedgeAfter", ", hedgeAtPercentile", "", "", "")
                .get(retryKind));
    if (probes) {
      world.allowRecovery(Duration.ofSeconds(20)); // a timeout, and two jittered intervals
    }
    world.onConfigChange(() -> revision++);
    Router<Endpoint> router = random.nextInt(3) == 0 ? startedGroup() : balancer();
    if (random.nextInt(4) != 0) {
      return router;
    }
    world.describe("under a sticky router");
    world.expectPins();
    MemoryStickyIndex.Builder index =
        MemoryStickyIndex.builder().time(world.time()).seed(world.seed());
    if (random.nextBoolean()) {
      index.idleTime(Duration.ofMinutes(5));
    }
    return StickyRouter.builder().time(world.time()).build(router, index.build());
  }

  private Balancer<Endpoint> balancer() {
    Described<Policy> policy = policy(2);
    world.describe(policy.text);
    Retry retry = retry();
    Balancer<Endpoint> balancer = builder(policy).retry(retry).build();
    balancer.discover(world.source(server -> true));
    world.onConfigChange(() -> balancer.reconfigure(builder(policy).retry(retry)));
    return balancer;
  }

  private Retry retry() {
    Retry.Builder retry = Retry.builder();
    return (switch (retryKind) {
          case 0 -> retry.reuseServers();
          case 1 -> retry.hedgeAfter(Duration.ofMillis(50));
          case 2 -> retry.hedgeAtPercentile(95);
          default -> retry;
        })
        .build();
  }

  private Balancer.Builder builder(Described<Policy> policy) {
    Balancer.Builder builder =
        Balancer.builder(policy.atRevision.apply(revision))
            .time(world.time())
            .seed(world.seed())
            .health(Outliers.builder().interval(Duration.ofSeconds(10 + revision)).build());
    if (probes) {
      builder.health(
          Probes.builder(probe).interval(Duration.ofMillis(5000 - 100L * revision)).build());
    }
    if (limited) {
      builder.maxInFlight(5000).maxInFlightPerServer(2000);
    }
    if (adaptiveLimit) {
      builder.adaptiveLimit();
    }
    if (timesOut) {
      builder.timeout(timeout);
    }
    return failsClosed ? builder.failClosed() : builder;
  }

  private BalancerGroup<Endpoint> startedGroup() {
    BalancerGroup<Endpoint> group = group(random.nextInt(3), server -> true, /* mayNest= */ true);
    group.start();
    return group;
  }

  /** Splits the servers that pass {@code filter} by zone, by tier or by side. */
  private BalancerGroup<Endpoint> group(int axis, Predicate<Endpoint> filter, boolean mayNest) {
    List<String> ids =
        List.of(List.of("a", "b", "c"), List.of("0", "1"), List.of("stable", "canary")).get(axis);
    Function<Endpoint, String> idOf =
        server ->
            axis == 0
                ? server.zone()
                : axis == 1 ? "" + server.priority() : server.metadata().get("side");
    boolean byPriority = random.nextBoolean();
    Supplier<Aggregator> aggregator =
        () ->
            byPriority
                ? Aggregators.priority(ids)
                : Aggregators.weighted(
                    ids.stream()
                        .collect(Collectors.toMap(id -> id, id -> 1 + revision + ids.indexOf(id))));
    world.describe((byPriority ? "priority" : "weighted") + " group of " + ids);
    BalancerGroup.Builder builder =
        BalancerGroup.builder(aggregator.get())
            .retry(retry())
            .time(world.time())
            .seed(world.seed());
    BalancerGroup<Endpoint> group = (timesOut ? builder.timeout(timeout) : builder).build();
    world.onConfigChange(() -> group.setAggregator(aggregator.get()));
    for (String id : ids) {
      Predicate<Endpoint> own = filter.and(server -> idOf.apply(server).equals(id));
      if (mayNest && random.nextInt(5) == 0) {
        group.add(id, group((axis + 1) % 3, own, /* mayNest= */ false));
      } else {
        Described<Policy> policy = policy(1);
        world.describe("  " + id + ": " + policy.text);
        group.add(id, builder(policy));
        group.discover(id, world.source(own));
        world.onConfigChange(() -> group.reconfigure(id, builder(policy)));
      }
    }
    return group;
  }

  private Described<Policy> policy(int depth) {
    if (depth == 0 || random.nextBoolean()) {
      return switch (random.nextInt(12)) {
        case 0, 1 -> leaf("roundRobin", Policies.roundRobin());
        case 2 -> leaf("weightedRoundRobin", Policies.weightedRoundRobin());
        case 3 -> leaf("random", Policies.random());
        case 4 -> leaf("leastRequest", Policies.leastRequest());
        case 5 -> leaf("latencyWeighted", Policies.latencyWeighted());
        case 6 -> leaf("ringHash", Policies.ringHash(32));
        case 7 -> leaf("maglev", Policies.maglev(5003));
        case 8 -> leaf("rendezvous", Policies.rendezvous());
        case 9 -> leaf("pickFirst", Policies.pickFirst());
        default -> leaf("adaptive", Policies.adaptive());
      };
    }
    Described<Policy> child = policy(depth - 1);
    return switch (random.nextInt(6)) {
      case 0 -> nest("priority", child, (r, inner) -> Policies.priority(1.4 + r / 10.0, inner));
      case 1 -> nest("preferZone", child, (r, inner) -> Policies.preferZone("a", inner));
      case 2 -> nest("subset", child, (r, inner) -> Policies.subset(3 + r, inner));
      case 3 ->
          nest("slowStart", child, (r, inner) -> Policies.slowStart(Duration.ofSeconds(20), inner));
      case 4 -> nest("boundedLoad", child, (r, inner) -> Policies.boundedLoad(inner));
      default ->
          nest(
              "split",
              child,
              (r, inner) -> Policies.split("side", Map.of("stable", 90, "canary", 10 + r), inner));
    };
  }

  private static Described<Policy> leaf(String name, Policy policy) {
    return new Described<>(name, revision -> policy);
  }

  private static Described<Policy> nest(
      String name, Described<Policy> child, BiFunction<Integer, Policy, Policy> parent) {
    return new Described<>(
        name + "(" + child.text + ")",
        revision -> parent.apply(revision, child.atRevision.apply(revision)));
  }
}
