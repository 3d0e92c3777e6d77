package io.fairlead.checks.system;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.Retry;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.sim.Baselines;
import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.Scenarios;
import io.fairlead.testkit.sim.Simulation;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/**
 * Compares the adaptive policy with its rivals on many workloads, and prints the tables for
 * docs/adaptive.md. The arguments name the sets to run.
 */
public final class ChoicesEvaluation {
  /** The seeds from 0 up to this are for tuning. */
  private static final int TUNING_WORKLOADS = 560;

  /** Never change the policy in answer to these. If you have, move on to fresh ones. */
  private static final int FIRST_UNSEEN = 30_000;

  private static final int UNSEEN_WORKLOADS = 200;
  private static final int WORST_SHOWN = 5;
  private static final String ADAPTIVE = "adaptive";

  private ChoicesEvaluation() {}

  /** What one policy's callers saw. */
  private record Figures(double mean, double p99, double errorPercent) {
    static Figures of(Result result) {
      return new Figures(
          (double) result.meanLatency().toNanos(),
          (double) result.latencyAt(99).toNanos(),
          100 * result.failureRate());
    }
  }

  private record Run(String name, Map<String, Figures> policies) {
    double ratio(String policy, ToDoubleFunction<Figures> measure) {
      return measure.applyAsDouble(policies.get(policy)) / bestOther(policy, measure);
    }

    double worseRatio(String policy) {
      return Math.max(ratio(policy, Figures::mean), ratio(policy, Figures::p99));
    }

    double extraErrors(String policy) {
      return policies.get(policy).errorPercent() - bestOther(policy, Figures::errorPercent);
    }

    private double bestOther(String policy, ToDoubleFunction<Figures> measure) {
      return policies.entrySet().stream()
          .filter(entry -> !entry.getKey().equals(policy))
          .map(Map.Entry::getValue)
          .mapToDouble(measure)
          .min()
          .orElseThrow();
    }
  }

  public static void main(String[] sets) {
    for (String set : sets) {
      switch (set) {
        case "tuning" -> reportRandom("Tuning", 0, TUNING_WORKLOADS);
        case "unseen" -> reportRandom("Unseen", FIRST_UNSEEN, UNSEEN_WORKLOADS);
        case "neighbours" ->
            report(
                "Neighbours",
                Scenarios.all().stream()
                    .flatMap(scenario -> scenario.neighbours().stream())
                    .toList()
                    .parallelStream()
                    .map(scenario -> run(scenario, 1, /* protect= */ false))
                    .toList());
        default ->
            throw new IllegalArgumentException(
                "No set is called " + set + "; use tuning, unseen or neighbours");
      }
    }
  }

  private static void reportRandom(String title, int firstSeed, int count) {
    for (boolean protect : List.of(false, true)) {
      report(
          title + (protect ? ", with ejection and retries" : ", policy alone"),
          IntStream.range(firstSeed, firstSeed + count)
              .parallel()
              .mapToObj(seed -> run(RandomWorkloads.of(seed), seed, protect))
              .toList());
    }
  }

  private static Map<String, Policy> policies() {
    var all = new LinkedHashMap<String, Policy>();
    all.put(ADAPTIVE, Policies.adaptive());
    all.putAll(Baselines.all());
    all.put("leastRequest()", Policies.leastRequest());
    all.put("latencyWeighted()", Policies.latencyWeighted());
    return all;
  }

  private static Run run(Scenario scenario, long seed, boolean protect) {
    var figures = new LinkedHashMap<String, Figures>();
    policies()
        .forEach(
            (name, policy) -> {
              Balancer.Builder builder = Balancer.builder(policy);
              Simulation simulation = Simulation.of(scenario).seed(seed);
              if (protect) {
                simulation.router(
                    name, builder.health(Outliers.ofDefaults()).retry(Retry.ofDefaults()));
              } else {
                simulation.balancer(name, builder);
              }
              figures.put(name, Figures.of(simulation.run().result(name)));
            });
    return new Run(scenario.name(), figures);
  }

  private static void report(String title, List<Run> runs) {
    print(
        "%n| %s (%d) | Within 10%% | Over 1.5 times | Over 0.1 point more errors | Mean | p99 |",
        title, runs.size());
    print("|---|--:|--:|--:|--:|--:|");
    for (String policy : policies().keySet()) {
      print(
          "| %s | %.1f%% | %.1f%% | %.1f%% | %.2f | %.2f |",
          policy,
          percent(runs, run -> run.worseRatio(policy) <= 1.1),
          percent(runs, run -> run.worseRatio(policy) > 1.5),
          percent(runs, run -> run.extraErrors(policy) > 0.1),
          geometricMean(runs, run -> run.ratio(policy, Figures::mean)),
          geometricMean(runs, run -> run.ratio(policy, Figures::p99)));
    }
    print("%n| Worst for adaptive | Mean | p99 | Errors, points |%n|---|--:|--:|--:|");
    runs.stream()
        .sorted(Comparator.comparingDouble(run -> -run.worseRatio(ADAPTIVE)))
        .limit(WORST_SHOWN)
        .forEach(
            run ->
                print(
                    "| %s | %.2f | %.2f | %+.2f |",
                    run.name(),
                    run.ratio(ADAPTIVE, Figures::mean),
                    run.ratio(ADAPTIVE, Figures::p99),
                    run.extraErrors(ADAPTIVE)));
  }

  private static double percent(List<Run> runs, Predicate<Run> test) {
    return 100.0 * (double) runs.stream().filter(test).count() / runs.size();
  }

  private static double geometricMean(List<Run> runs, ToDoubleFunction<Run> ratio) {
    return Math.exp(runs.stream().mapToDouble(ratio).map(Math::log).average().orElseThrow());
  }

  @SuppressWarnings("AnnotateFormatMethod") // the annotation is not a dependency
  private static void print(String format, Object... values) {
    System.out.println(String.format(Locale.ROOT, format, values));
  }
}
