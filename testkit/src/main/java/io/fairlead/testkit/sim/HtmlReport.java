package io.fairlead.testkit.sim;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Writes a {@link Report} as one self-contained page. */
final class HtmlReport {
  private static final int MOST_BANDS = 20;
  private static final List<String> LINE_COLOURS =
      List.of("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#777777");

  private static final String HEAD =
      """
      <!doctype html>
      <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <style>
      :root { color-scheme: light dark }
      body { font: 15px/1.5 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em }
      h1, figcaption, li { overflow-wrap: anywhere }
      table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
      th, td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #8884 }
      tr > :first-child { text-align: left; padding-left: 0 }
      section { display: grid; gap: 1em; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)) }
      figure { margin: 0 }
      figcaption { font-weight: 600 }
      text { font-size: 12px; fill: currentColor }
      .grid { stroke: #8884 }
      .line { fill: none; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round }
      ul { display: flex; flex-wrap: wrap; gap: 0 1.2em; list-style: none; padding: 0 }
      i { display: inline-block; width: .8em; height: .8em; margin-right: .35em }
      </style>
      """;

  private final Report report;
  private final List<Result> results;
  private final int servers;
  private final int bands;
  private final StringBuilder page = new StringBuilder(HEAD);

  private HtmlReport(Report report) {
    this.report = report;
    this.results = report.results();
    this.servers = report.scenario.servers.size();
    this.bands = Math.min(servers, MOST_BANDS);
  }

  static String of(Report report) {
    return new HtmlReport(report).write();
  }

  private String write() {
    element("title", report.scenario.name());
    element("h1", report.scenario.name());
    element("p", report.scenario.size() + "; seed: " + report.seed);
    page.append("<table>\n");
    row("th", Report.HEADINGS);
    results.forEach(result -> row("td", Report.cells(result)));
    page.append("</table>\n");
    element("p", "In every latency, a failed call counts as the timeout.");

    if (report.showsOverload()) {
      element("h2", "Goodput");
      page.append("<table>\n");
      row("th", Report.OVERLOAD_HEADINGS);
      results.forEach(result -> row("td", Report.overloadCells(result)));
      page.append("</table>\n");
    }

    element("h2", "Latency over time");
    legend(results.size(), i -> results.get(i).name(), HtmlReport::lineColour);
    section(Stream.of(latencyChart("Median", 50), latencyChart("99th percentile", 99)));

    element("h2", "Each server's share of calls");
    legend(bands, this::bandName, HtmlReport::bandColour);
    section(results.stream().map(this::shareChart));
    return page.append("</html>\n").toString();
  }

  private Chart latencyChart(String title, double percentile) {
    List<double[]> lines = new ArrayList<>();
    for (Result result : results) {
      lines.add(
          Arrays.stream(result.latencyOverTime(percentile))
              .map(nanos -> Math.log10(Math.max(1, nanos)))
              .toArray());
    }
    DoubleSummaryStatistics range =
        lines.stream().flatMapToDouble(Arrays::stream).filter(Double::isFinite).summaryStatistics();
    var chart = new Chart(title + " (logarithmic)", report.scenario.durationNanos);
    if (range.getCount() == 0) {
      return chart;
    }
    int low = (int) Math.floor(range.getMin());
    int decades = Math.max(1, (int) Math.ceil(range.getMax()) - low);
    for (int i = 0; i <= decades; i++) {
      chart.gridLine((double) i / decades, Text.time(Math.pow(10, low + i)));
      if (i < decades && decades <= 3) {
        chart.gridLine((i + Math.log10(3)) / decades, Text.time(3 * Math.pow(10, low + i)));
      }
    }
    for (int i = results.size() - 1; i >= 0; i--) { // the first on top
      double[] heights = Arrays.stream(lines.get(i)).map(log -> (log - low) / decades).toArray();
      chart.line(results.get(i).name(), lineColour(i), heights);
    }
    return chart;
  }

  private Chart shareChart(Result result) {
    var chart = new Chart(result.name(), report.scenario.durationNanos);
    for (int percent = 0; percent <= 100; percent += 25) {
      chart.gridLine(percent / 100.0, percent + "%");
    }
    for (int band = bands - 1; band >= 0; band--) { // each covers the foot of the one before
      int end = firstOf(band + 1);
      var heights = new double[RunMeasurements.SLICES];
      Arrays.setAll(
          heights,
          slice ->
              (double) result.picks(slice, 0, end) / Math.max(1, result.picks(slice, 0, servers)));
      chart.area(bandName(band), bandColour(band), heights);
    }
    return chart;
  }

  private int firstOf(int band) {
    return band * servers / bands;
  }

  private String bandName(int band) {
    String first = SimulatedServer.idOf(firstOf(band));
    String last = SimulatedServer.idOf(firstOf(band + 1) - 1);
    return first.equals(last) ? first : first + " to " + last;
  }

  private static String bandColour(int band) {
    return "hsl(" + (205 + band * 137) % 360 + " 55% " + (band % 2 == 0 ? 48 : 68) + "%)";
  }

  private static String lineColour(int index) {
    return index < LINE_COLOURS.size() ? LINE_COLOURS.get(index) : bandColour(index);
  }

  private void legend(int size, IntFunction<String> names, IntFunction<String> colours) {
    page.append("<ul>\n");
    for (int i = 0; i < size; i++) {
      page.append("<li><i style='background:").append(colours.apply(i)).append("'></i>");
      page.append(Text.html(names.apply(i))).append("</li>\n");
    }
    page.append("</ul>\n");
  }

  private void section(Stream<Chart> charts) {
    page.append(
        charts.map(Chart::toHtml).collect(Collectors.joining("", "<section>\n", "</section>\n")));
  }

  private void row(String tag, List<String> cells) {
    page.append("<tr>");
    cells.forEach(cell -> element(tag, cell));
    page.append("</tr>\n");
  }

  private void element(String tag, String text) {
    page.append("<%s>%s</%s>\n".formatted(tag, Text.html(text), tag));
  }
}
