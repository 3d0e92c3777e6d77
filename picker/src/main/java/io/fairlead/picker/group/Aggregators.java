package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;

/**
 * The built-in {@linkplain Aggregator aggregators}. All are immutable, shareable and equal by
 * value. They may name children that have not been added.
 */
public final class Aggregators {
  private static final Duration DEFAULT_FAILOVER = Duration.ofSeconds(10);

  private Aggregators() {}

  /**
   * Chooses at random among the READY children, by {@code weights} of 0 or more. A child of weight
   * 0, or with no entry, runs but takes only requests that prefer one of its servers.
   */
  public static Aggregator weighted(Map<String, Integer> weights) {
    return weighted(weights, WeightedAggregator.DEFAULT_POLICY);
  }

  /**
   * Acts as {@link #weighted(Map)} does, but chooses by {@code policy}, which sees each child as a
   * server with that id and weight. It does not see their calls, so load and latency play no part.
   */
  public static Aggregator weighted(Map<String, Integer> weights, Policy policy) {
    requireNonNull(weights, "weights")
        .forEach(
            (id, weight) -> {
              String name = "the weight of " + Checks.quote(GroupChangeLog.checkId(id));
              Checks.atLeast(name, requireNonNull(weight, name), 0);
            });
    return new WeightedAggregator(Map.copyOf(weights), requireNonNull(policy, "policy"));
  }

  /** Returns {@link #priority(List, Duration)} with a failover time of 10 seconds. */
  public static Aggregator priority(List<String> order) {
    return priority(order, DEFAULT_FAILOVER);
  }

  /**
   * Uses the first child in {@code order} that works, and starts each only when it is needed. It
   * moves down when a child fails or has been CONNECTING for {@code failover}, and back up when one
   * is READY. A child that is not in the order never starts.
   *
   * @throws IllegalArgumentException if an id is in the order twice
   */
  public static Aggregator priority(List<String> order, Duration failover) {
    var seen = new HashSet<String>();
    for (String id : requireNonNull(order, "order")) {
      if (!seen.add(GroupChangeLog.checkId(id))) {
        throw new IllegalArgumentException("The order names " + Checks.quote(id) + " twice");
      }
    }
    return new PriorityAggregator(List.copyOf(order), Checks.positive("failover", failover));
  }

  /**
   * Sends a request to the child whose id is the value of its {@linkplain Request#withAttribute
   * attribute}, and refuses any other. Retries and preferences stay within that child.
   */
  public static Aggregator byRoute(String attribute) {
    return new RouteAggregator(requireNonNull(attribute, "attribute"), null);
  }

  /** Acts as {@link #byRoute(String)} does, but sends other requests to {@code defaultChild}. */
  public static Aggregator byRoute(String attribute, String defaultChild) {
    return new RouteAggregator(
        requireNonNull(attribute, "attribute"), GroupChangeLog.checkId(defaultChild));
  }
}
