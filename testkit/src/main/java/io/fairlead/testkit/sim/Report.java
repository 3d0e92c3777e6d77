package io.fairlead.testkit.sim;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import java.util.function.Function;

/** The results of a {@link Simulation}, to assert on or to read. Immutable. */
public final class Report {
  static final List<String> HEADINGS =
      List.of("policy", "calls", "failed %", "mean ms", "p50 ms", "p99 ms", "p99.9 ms");

  static final List<String> OVERLOAD_HEADINGS =
      List.of("policy", "goodput /s", "refused %", "attempts a call", "p50 of successes ms");

  final Scenario scenario;
  final long seed;
  private final List<Result> results;

  Report(Scenario scenario, long seed, List<Result> results) {
    this.scenario = scenario;
    this.seed = seed;
    this.results = List.copyOf(results);
  }

  /** Returns every policy's result, in the order added. */
  public List<Result> results() {
    return results;
  }

  /**
   * Returns the result of the policy {@code name}.
   *
   * @throws IllegalArgumentException if there is none
   */
  public Result result(String name) {
    for (Result result : results) {
      if (result.name().equals(name)) {
        return result;
      }
    }
    List<String> names = results.stream().map(result -> Checks.quote(result.name())).toList();
    throw new IllegalArgumentException(
        "name must be one of " + names + ", but was " + Checks.quote(name));
  }

  /**
   * Returns a table in aligned plain text, with a row for each policy. If calls were refused or
   * repeated, or the fleet was overloaded, a second table shows goodput, refusals and attempts.
   */
  public String toTable() {
    return scenario
        + ", seed "
        + seed
        + "\n"
        + align(HEADINGS, Report::cells)
        + (showsOverload() ? align(OVERLOAD_HEADINGS, Report::overloadCells) : "");
  }

  boolean showsOverload() {
    return scenario.load() * Math.max(1, scenario.surge.factor()) > 1
        || results.stream().anyMatch(result -> result.attempts() != result.calls());
  }

  private String align(List<String> headings, Function<Result, List<String>> cells) {
    var rows = new ArrayList<List<String>>();
    rows.add(headings);
    results.forEach(result -> rows.add(cells.apply(result)));
    int[] widths = new int[headings.size()];
    Arrays.setAll(widths, i -> rows.stream().mapToInt(row -> row.get(i).length()).max().orElse(0));

    var table = new StringBuilder();
    for (List<String> row : rows) {
      table.append(row.get(0)).append(" ".repeat(widths[0] - row.get(0).length()));
      for (int i = 1; i < widths.length; i++) {
        table.append(" ".repeat(2 + widths[i] - row.get(i).length())).append(row.get(i));
      }
      table.append('\n');
    }
    return table.toString();
  }

  /**
   * Returns the table as CSV, with a header line. A name that a spreadsheet would take for a
   * formula gets a leading apostrophe.
   */
  public String toCsv() {
    var csv =
        new StringBuilder(
            "scenario,seed,policy,calls,failed_percent,mean_ms,p50_ms,p99_ms,p999_ms\n");
    for (Result result : results) {
      var line = new StringJoiner(",", "", "\n");
      line.add(Text.csv(scenario.name())).add(Long.toString(seed)).add(Text.csv(result.name()));
      cells(result).stream().skip(1).forEach(line::add);
      csv.append(line);
    }
    return csv.toString();
  }

  /**
   * Returns a page with the table, and charts of latency and of each server's share over time. It
   * has no script and loads nothing.
   */
  public String toHtml() {
    return HtmlReport.of(this);
  }

  /** Returns {@link #toTable}. */
  @Override
  public String toString() {
    return toTable();
  }

  static List<String> cells(Result result) {
    return List.of(
        Checks.printable(result.name()),
        Long.toString(result.calls()),
        String.format(Locale.ROOT, "%.3f", 100 * result.failureRate()),
        millis(result.meanLatency()),
        millis(result.latencyAt(50)),
        millis(result.latencyAt(99)),
        millis(result.latencyAt(99.9)));
  }

  static List<String> overloadCells(Result result) {
    double calls = (double) Math.max(1, result.calls());
    return List.of(
        Checks.printable(result.name()),
        String.format(Locale.ROOT, "%.0f", result.goodput()),
        String.format(Locale.ROOT, "%.3f", 100 * (double) result.refusals() / calls),
        String.format(Locale.ROOT, "%.3f", (double) result.attempts() / calls),
        millis(result.successLatencyAt(50)));
  }

  private static String millis(Duration latency) {
    return String.format(Locale.ROOT, "%.3f", (double) latency.toNanos() / 1e6);
  }
}
