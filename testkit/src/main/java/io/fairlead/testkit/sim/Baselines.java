package io.fairlead.testkit.sim;

import io.fairlead.Policy;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Models of well-known rules, to compare a policy with. They follow each rule's arithmetic, not the
 * rest of the library it comes from, and are for simulations rather than production.
 *
 * <p>All but {@link #balanced}, whose rule has no weights, treat weights as Finagle does: servers
 * of one weight form a class, each class gets calls in proportion to its total weight, and the rule
 * chooses within the class.
 */
public final class Baselines {
  private static final Policy ROUND_ROBIN = new ByWeightClass(RoundRobinModel::build);
  private static final Policy LEAST_REQUEST =
      new ByWeightClass(
          (pool, previous) -> new BetterOfTwo(pool, member -> () -> member.inFlight()));
  private static final Policy PEAK_EWMA = new ByWeightClass(PeakEwmaModel::build);
  private static final Policy BALANCED = BalancedModel::build;

  private Baselines() {}

  /** Returns a model of round robin, in which each client starts at a random server. */
  public static Policy roundRobin() {
    return ROUND_ROBIN;
  }

  /** Returns a model of least request: of two random servers, the one with fewer in flight. */
  public static Policy leastRequest() {
    return LEAST_REQUEST;
  }

  /**
   * Returns a model of Finagle's peak EWMA: of two random servers, the one with the lower latency
   * times (in flight + 1). The latency jumps to any slower sample, and decays over 10 seconds.
   */
  public static Policy peakEwma() {
    return PEAK_EWMA;
  }

  /**
   * Returns a model of Dialogue's balanced rule: of all servers, the one with the lowest sum of
   * calls in flight and 10 for each failure. Failures have a half-life of 30 seconds.
   */
  public static Policy balanced() {
    return BALANCED;
  }

  /** Returns all four by their names in reports, in the order above. */
  public static Map<String, Policy> all() {
    var all = new LinkedHashMap<String, Policy>();
    all.put("round robin", ROUND_ROBIN);
    all.put("least request", LEAST_REQUEST);
    all.put("peak EWMA", PEAK_EWMA);
    all.put("balanced", BALANCED);
    return Collections.unmodifiableMap(all);
  }
}
