package io.fairlead.picker;

import io.fairlead.testkit.sim.Result;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;

/** Draws each policy's latency against the best baseline's, a row for each scenario, as SVG. */
final class StandingsChart {
  private static final List<String> COLOURS =
      List.of("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00");
  private static final List<String> TICKS = List.of("0.5", "1", "2", "4", "8", "16+");
  private static final double LOWEST_BITS = -1.5;
  private static final double HIGHEST_BITS = 4;

  private static final int LABELS = 210;
  private static final int PANEL = 320;
  private static final int GAP = 36;
  private static final int TOP = 84;
  private static final int ROW = 22;

  private final StringBuilder svg = new StringBuilder();
  private final List<List<Standing>> runs;
  private final List<Result> policies;

  private StandingsChart(List<List<Standing>> runs) {
    this.runs = runs;
    this.policies = runs.get(0).get(0).report().results();
  }

  static String of(List<List<Standing>> runs) {
    return new StandingsChart(runs).draw();
  }

  private String draw() {
    int width = LABELS + 2 * (PANEL + GAP);
    add(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-family='sans-serif'"
            + " font-size='13' fill='#222'>",
        width, TOP + ROW * runs.size() + 12);
    add("<title>Latency as a multiple of the best baseline's, in each scenario</title>");
    add("<rect width='100%%' height='100%%' fill='white'/>");
    for (int i = 0; i < policies.size(); i++) {
      mark(i, LABELS + 135 * i, 20);
      add("<text x='%d' y='24'>%s</text>", LABELS + 135 * i + 11, policies.get(i).name());
    }
    for (int row = 0; row < runs.size(); row++) {
      int y = TOP + ROW * row;
      if (row % 2 == 0) {
        add("<rect y='%d' width='%d' height='%d' fill='#f4f4f4'/>", y, width, ROW);
      }
      add("<text x='8' y='%d'>%s</text>", y + 15, runs.get(row).get(0).scenario().name());
    }
    panel("Mean", Standing.MEAN, LABELS);
    panel("p99", Standing.P99, LABELS + PANEL + GAP);
    return svg + "</svg>\n";
  }

  private void panel(String title, ToDoubleFunction<Result> measure, int left) {
    add("<text x='%d' y='56' font-weight='bold'>%s, times the best baseline's</text>", left, title);
    for (int i = 0; i < TICKS.size(); i++) {
      double x = x(left, Math.scalb(0.5, i));
      add("<text x='%.1f' y='%d' text-anchor='middle'>%s</text>", x, TOP - 6, TICKS.get(i));
      add(
          "<path d='M%.1f %dv%d' stroke='%s'/>",
          x, TOP, ROW * runs.size(), i == 1 ? "#555" : "#ddd");
    }
    for (int row = 0; row < runs.size(); row++) {
      for (int i = policies.size() - 1; i >= 0; i--) { // ours on top
        double ratio = Standing.geometricMean(runs.get(row), policies.get(i).name(), measure);
        mark(i, x(left, ratio), TOP + ROW * row + ROW / 2);
      }
    }
  }

  private void mark(int policy, double x, int y) {
    String colour = COLOURS.get(policy);
    add(
        "<circle cx='%.1f' cy='%d' r='4.5' fill='%s' stroke='%s' stroke-width='2'/>",
        x, y, policy == 0 ? colour : "none", colour);
  }

  private static double x(int left, double ratio) {
    double bits = Math.max(LOWEST_BITS, Math.min(HIGHEST_BITS, Math.log(ratio) / Math.log(2)));
    return left + PANEL * (bits - LOWEST_BITS) / (HIGHEST_BITS - LOWEST_BITS);
  }

  @SuppressWarnings("AnnotateFormatMethod") // the annotation is not a dependency
  private void add(String shape, Object... values) {
    svg.append(String.format(Locale.ROOT, shape, values)).append('\n');
  }
}
