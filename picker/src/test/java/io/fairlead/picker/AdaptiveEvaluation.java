package io.fairlead.picker;

import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.Scenarios;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;

/**
 * Runs the adaptive policy and the baselines on every standard scenario. It writes the tables into
 * docs/adaptive.md, the chart beside it, and a report for each scenario. It fails if a standard
 * scenario is missed.
 */
public final class AdaptiveEvaluation {
  private static final int SEEDS = 3;

  private static final double ALLOWED = 0.1;

  private AdaptiveEvaluation() {}

  /** Takes the directory of the docs, and one for the reports. */
  public static void main(String[] args) throws IOException {
    Path docs = Path.of(args[0]);
    Path reports = Files.createDirectories(Path.of(args[1]));
    var runs = new ArrayList<List<Standing>>();
    for (Scenario scenario : Scenarios.all()) {
      List<Standing> seeds =
          IntStream.rangeClosed(1, SEEDS).mapToObj(seed -> Standing.of(scenario, seed)).toList();
      runs.add(seeds);
      String file = scenario.name().replaceAll("\\W+", "-");
      Files.writeString(reports.resolve(file + ".html"), seeds.get(0).report().toHtml());
      System.out.println(seeds.get(0).report());
    }
    Path page = docs.resolve("adaptive.md");
    String text = Files.readString(page);
    text = replace(text, "ratios", ratios(runs));

    Files.writeString(page, text);
    Files.writeString(docs.resolve("adaptive.svg"), StandingsChart.of(runs));

    List<String> missed =
        runs.stream()
            .flatMap(List::stream)
            .filter(standing -> standing.shortfall() > ALLOWED)
            .map(standing -> standing.report().toTable())
            .toList();
    if (!missed.isEmpty()) {
      throw new AssertionError("Too far behind the best baseline:\n" + String.join("\n", missed));
    }
  }

  private static String ratios(List<List<Standing>> runs) {
    var table = new StringBuilder(ratioHeading("Scenario"));
    runs.forEach(seeds -> table.append(ratioRow(seeds)));
    return table + "\n" + summary(runs.stream().flatMap(List::stream).toList());
  }

  private static String ratioHeading(String first) {
    return "| " + first + " | Mean | p99 | Errors, points |\n|---|--:|--:|--:|\n";
  }

  private static String ratioRow(List<Standing> seeds) {
    return String.format(
        Locale.ROOT,
        "| %s | %.2f | %.2f | %+.3f |\n",
        seeds.get(0).scenario().name(),
        seeds.stream().mapToDouble(Standing::meanRatio).max().orElseThrow(),
        seeds.stream().mapToDouble(Standing::p99Ratio).max().orElseThrow(),
        seeds.stream().mapToDouble(Standing::extraErrors).max().orElseThrow());
  }

  private static String summary(List<Standing> all) {
    var text =
        new StringBuilder(
            "| Over %d runs | Mean, geometric | p99, geometric | Within 10%% and 0.1 point"
                    .formatted(all.size())
                + " | Within 5% and 0.05 point |\n|---|--:|--:|--:|--:|\n");
    for (Result result : all.get(0).report().results()) {
      String policy = result.name();
      text.append(
          String.format(
              Locale.ROOT,
              "| %s | %.2f | %.2f | %d | %d |\n",
              policy,
              Standing.geometricMean(all, policy, Standing.MEAN),
              Standing.geometricMean(all, policy, Standing.P99),
              all.stream().filter(run -> run.shortfall(policy) <= ALLOWED).count(),
              all.stream().filter(run -> run.shortfall(policy) <= ALLOWED / 2).count()));
    }
    return text.toString();
  }

  /** Replaces what stands between the section's two marks. */
  private static String replace(String page, String section, String content) {
    String open = "<!-- " + section + " -->\n";
    int start = page.indexOf(open);
    int end = page.indexOf("<!-- /" + section + " -->");
    if (start < 0 || end < start) {
      throw new IllegalStateException("adaptive.md has lost the marks around " + section);
    }
    return page.substring(0, start) + open + "\n" + content + "\n" + page.substring(end);
  }
}
