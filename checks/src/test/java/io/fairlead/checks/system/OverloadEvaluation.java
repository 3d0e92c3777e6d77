package io.fairlead.checks.system;

import com.netflix.concurrency.limits.limit.AIMDLimit;
import com.netflix.concurrency.limits.limit.Gradient2Limit;
import com.netflix.concurrency.limits.limit.VegasLimit;
import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Simulation;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import java.util.stream.Stream;

/** Prints the tables of docs/overload.md. The seed is one that the constants were not chosen on. */
public final class OverloadEvaluation {
  private static final long SEED = 2027;

  private OverloadEvaluation() {}

  /** Prints the tables that are named: limit, hedging and loopback. */
  public static void main(String[] args) throws Exception {
    for (String table : args) {
      switch (table) {
        case "limit" -> limit();
        case "hedging" -> hedging();
        case "loopback" -> LoopbackOverload.print();
        default ->
            throw new IllegalArgumentException(
                "The tables are limit, hedging and loopback, not " + table);
      }
    }
  }

  static Balancer.Builder withLimit() {
    return over(Policies.adaptive()).adaptiveLimit();
  }

  private static Balancer.Builder over(Policy policy) {
    return Balancer.builder(policy).health(Outliers.ofDefaults()).timeout(OverloadCase.TIMEOUT);
  }

  /** Each cell is the worst of 1 and 50 clients, and of constant and log-normal work. */
  private static void limit() {
    var contenders = new LinkedHashMap<String, Balancer.Builder>();
    contenders.put("Adaptive limit", withLimit());
    contenders.put("No limit", over(Policies.adaptive()));
    contenders.put("Vegas", over(new NetflixLimit(VegasLimit::newDefault, Policies.adaptive())));
    contenders.put(
        "Gradient2", over(new NetflixLimit(Gradient2Limit::newDefault, Policies.adaptive())));
    contenders.put(
        "AIMD", over(new NetflixLimit(() -> AIMDLimit.newBuilder().build(), Policies.adaptive())));
    var rows = new LinkedHashMap<String, List<OverloadCase>>();
    for (int clients : new int[] {1, 50}) {
      for (boolean logNormal : new boolean[] {false, true}) {
        Stream.concat(
                OverloadCase.all(clients, logNormal).stream(),
                OverloadCase.hard(clients, logNormal).stream())
            .forEach(
                each -> rows.computeIfAbsent(each.name(), name -> new ArrayList<>()).add(each));
      }
    }
    System.out.println(
        "| Case | % | "
            + String.join(" | ", contenders.keySet())
            + " |\n|---|---|"
            + "--:|".repeat(contenders.size()));
    rows.forEach(
        (name, cases) -> {
          var line =
              new StringJoiner(" | ", "| " + name + " | " + cases.get(0).measure() + " | ", " |");
          contenders.values().forEach(builder -> line.add(worst(cases, builder)));
          System.out.println(line);
        });
  }

  private static String worst(List<OverloadCase> cases, Balancer.Builder builder) {
    var scores = new DoubleSummaryStatistics();
    long slowestMedian = 0;
    for (OverloadCase each : cases) {
      Result result =
          Simulation.of(each.scenario()).seed(SEED).router("", builder).run().result("");
      scores.accept(each.score().applyAsDouble(result));
      slowestMedian = Math.max(slowestMedian, result.successLatencyAt(50).toMillis());
    }
    return cases.get(0).least() > 0
        ? String.format(Locale.ROOT, "%.0f (%d ms)", scores.getMin(), slowestMedian)
        : String.format(Locale.ROOT, "%.2f", scores.getMax());
  }

  private static void hedging() {
    System.out.println(
        "| Case | Adaptive, 1 client | 50 clients | Round robin, 1 client | 50 clients |\n|---|--:|--:|--:|--:|");
    for (int row = 0; row < HedgingCase.all(1).size(); row++) {
      var line = new StringJoiner(" | ", "| " + HedgingCase.all(1).get(row).name() + " | ", " |");
      for (Policy policy : List.of(Policies.adaptive(), Policies.roundRobin())) {
        for (int clients : new int[] {1, 50}) {
          double[] found = HedgingCase.all(clients).get(row).measure(policy, SEED);
          line.add(String.format(Locale.ROOT, "%.2f (+%.1f%%)", found[0], found[1]));
        }
      }
      System.out.println(line);
    }
  }
}
