package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** The routers that are measured, by name. */
final class Subjects {
  static final List<String> POLICIES =
      List.of(
          "round-robin",
          "striped-round-robin",
          "weighted-round-robin",
          "weighted-random",
          "pick-first",
          "least-request",
          "latency-weighted",
          "load-weighted",
          "adaptive",
          "ring-hash",
          "maglev",
          "rendezvous",
          "three-deep");

  private Subjects() {}

  static Policy policy(String name, int servers) {
    return switch (name) {
      case "round-robin" -> Policies.roundRobin();
      case "striped-round-robin" -> Policies.stripedRoundRobin();
      case "weighted-round-robin" -> Policies.weightedRoundRobin();
      case "weighted-random" -> Policies.random();
      case "pick-first" -> Policies.pickFirst();
      case "least-request" -> Policies.leastRequest();
      case "latency-weighted" -> Policies.latencyWeighted();
      case "load-weighted" -> Policies.loadWeighted();
      case "adaptive", "adaptive-with-outliers" -> Policies.adaptive();
      case "ring-hash" -> Policies.ringHash(Workload.RING_POINTS);
      case "maglev" -> servers > 65_537 ? Policies.maglev(1_000_003) : Policies.maglev();
      case "rendezvous" -> Policies.rendezvous();
      case "three-deep" ->
          Policies.priority(
              Policies.preferZone(
                  "zone0", Policies.slowStart(Duration.ofSeconds(30), Policies.leastRequest())));
      default ->
          throw new IllegalArgumentException("No subject is named " + name + "; try " + POLICIES);
    };
  }

  static List<Endpoint> servers(String name, int count) {
    return Workload.servers(count, name.startsWith("weighted"));
  }

  static Balancer<Endpoint> balancer(String name, List<Endpoint> servers) {
    Balancer.Builder builder = Balancer.builder(policy(name, servers.size()));
    if (name.equals("least-request")) {
      builder.untimed();
    } else if (name.endsWith("with-outliers")) {
      builder.health(Outliers.ofDefaults());
    }
    Balancer<Endpoint> balancer = builder.build();
    balancer.update(servers);
    return balancer;
  }

  /** Returns a weighted group of two round-robin children. */
  static Router<Endpoint> group(List<Endpoint> servers) {
    BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("east", 2, "west", 1))).build();
    int half = servers.size() / 2;
    group.add("east", Balancer.builder(Policies.roundRobin()), servers.subList(0, half));
    group.add(
        "west", Balancer.builder(Policies.roundRobin()), servers.subList(half, servers.size()));
    group.start();
    return group;
  }

  /**
   * Runs every policy hot, so that the JIT can assume nothing about the picker at any call site.
   */
  static void runEveryPolicy() {
    List<Balancer<Endpoint>> balancers =
        POLICIES.stream().map(name -> balancer(name, servers(name, 10))).toList();
    for (int i = 0; i < 20_000; i++) {
      Request request = i % 2 == 0 ? Request.any() : Request.ofHash(i);
      for (Balancer<Endpoint> balancer : balancers) {
        balancer.pick(request);
        balancer.acquire(request).success();
      }
    }
    balancers.forEach(Balancer::close);
  }
}
