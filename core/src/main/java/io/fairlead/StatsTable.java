package io.fairlead;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Lays {@link Stats} out as text. */
final class StatsTable {
  private static final String UNKNOWN = "-";

  private static final List<Column> COLUMNS =
      List.of(
          new Column("server", false, Stats.Row::id),
          new Column("address", false, row -> row.address().equals(row.id()) ? "" : row.address()),
          new Column("state", false, row -> row.state().toString()),
          new Column("in flight", true, row -> Integer.toString(row.inFlight())),
          new Column("calls", true, row -> Long.toString(row.calls())),
          new Column(
              "failed", true, row -> String.format(Locale.ROOT, "%.1f%%", 100 * row.failureRate())),
          new Column(
              "latency", true, row -> row.latency().isZero() ? UNKNOWN : millis(row.latency())),
          new Column("p50", true, row -> row.latencyAt(50).map(StatsTable::millis).orElse("")),
          new Column("p99", true, row -> row.latencyAt(99).map(StatsTable::millis).orElse("")),
          new Column("why", false, Stats.Row::why));

  private StatsTable() {}

  private record Column(String title, boolean alignRight, Function<Stats.Row, String> cell) {}

  static String format(Stats stats) {
    var text = new StringJoiner("\n");
    text.add(
        String.format(
            Locale.ROOT,
            "%s: %d in flight, %d calls, %d failed",
            stats.state(),
            stats.inFlight(),
            stats.calls(),
            stats.failures()));
    if (!stats.reason().isEmpty()
        && (stats.state() != ConnectivityState.READY || stats.error().isPresent())) {
      text.add(Checks.printable(stats.reason()));
    }
    if (!stats.counters().isEmpty()) {
      text.add(Checks.printable(stats.counters().toString()));
    }
    stats
        .children()
        .forEach(
            (id, child) ->
                text.add((Checks.printable(id) + " " + format(child)).indent(2).stripTrailing()));
    if (stats.children().isEmpty() && !stats.rows().isEmpty()) {
      text.add(format(stats.rows()));
    }
    return text.toString();
  }

  static String format(List<Stats.Row> rows) {
    List<StringBuilder> lines =
        Stream.generate(StringBuilder::new).limit(rows.size() + 1L).toList();
    for (Column column : COLUMNS) {
      var cells = new ArrayList<String>();
      rows.forEach(row -> cells.add(Checks.printable(column.cell.apply(row))));
      if (cells.stream().allMatch(String::isEmpty)) {
        continue;
      }
      cells.add(0, column.title);
      int width = cells.stream().mapToInt(String::length).max().orElseThrow();
      for (int i = 0; i < cells.size(); i++) {
        String padding = " ".repeat(width - cells.get(i).length());
        lines
            .get(i)
            .append(column.alignRight ? padding + cells.get(i) : cells.get(i) + padding)
            .append("  ");
      }
    }
    return lines.stream()
        .map(line -> line.toString().stripTrailing())
        .collect(Collectors.joining("\n"));
  }

  private static String millis(Duration latency) {
    return String.format(Locale.ROOT, "%.2f ms", latency.toNanos() / 1e6);
  }
}
