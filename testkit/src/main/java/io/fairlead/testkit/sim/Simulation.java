package io.fairlead.testkit.sim;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.support.Checks;
import io.fairlead.testkit.FakeTime;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Compares policies on one scenario. Each gets the same calls at the same moments, through real
 * {@link Balancer}s on {@link FakeTime}. Not thread-safe.
 *
 * <pre>{@code
 * Report report = Simulation.of(scenario).policy("mine", myPolicy).baselines().run();
 * assertThat(report.result("mine").latencyAt(99)).isLessThan(Duration.ofMillis(50));
 * }</pre>
 */
public final class Simulation {
  private final Scenario scenario;
  private final Map<String, Contender> contenders = new LinkedHashMap<>();
  private long seed = 1;

  private record Contender(Balancer.Builder builder, Caller caller) {}

  private Simulation(Scenario scenario) {
    this.scenario = requireNonNull(scenario, "scenario");
  }

  /** Returns a simulation of {@code scenario} with no policy yet. */
  public static Simulation of(Scenario scenario) {
    return new Simulation(scenario);
  }

  /** Adds {@code policy}, with no health tracker, under a {@code name} that is not yet in use. */
  public Simulation policy(String name, Policy policy) {
    return balancer(name, Balancer.builder(policy));
  }

  /**
   * Adds balancers as {@code builder} now makes them, with its trackers and limits, under a {@code
   * name} that is not yet in use. Its time and seed are replaced, and calls are not retried.
   */
  public Simulation balancer(String name, Balancer.Builder builder) {
    return add(name, builder, Caller.ONE_LEASE);
  }

  /**
   * Adds balancers as {@link #balancer} does, but makes each call through {@link
   * io.fairlead.Router#openAsync}, so that the builder's retries, hedges, timeout and waits for an
   * adaptive limit apply. A call's latency and its timeout cover all of its attempts.
   */
  public Simulation router(String name, Balancer.Builder builder) {
    return add(name, builder, Caller.THROUGH_ROUTER);
  }

  private Simulation add(String name, Balancer.Builder builder, Caller caller) {
    checkUnused(name);
    contenders.put(name, new Contender(builder.copy(), caller));
    return this;
  }

  /** Adds each of {@link Baselines#all}. */
  public Simulation baselines() {
    Baselines.all().keySet().forEach(this::checkUnused);
    Baselines.all().forEach(this::policy);
    return this;
  }

  /** Sets the seed, 1 by default. The same seed gives the same report. */
  public Simulation seed(long seed) {
    this.seed = seed;
    return this;
  }

  /**
   * Runs each policy in turn, on this thread. What a picker throws is passed on.
   *
   * @throws IllegalStateException if no policy was added, or one fails to build a picker
   */
  public Report run() {
    if (contenders.isEmpty()) {
      throw new IllegalStateException("A simulation needs at least one policy");
    }
    var results = new ArrayList<Result>();
    contenders.forEach(
        (name, each) ->
            results.add(
                new Result(name, SimulationRun.of(scenario, each.builder, each.caller, seed))));
    return new Report(scenario, seed, results);
  }

  private void checkUnused(String name) {
    if (contenders.containsKey(requireNonNull(name, "name"))) {
      throw new IllegalArgumentException("The name " + Checks.quote(name) + " is already in use");
    }
  }
}
