package io.fairlead.jmh;

import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;

/** Draws our time as a share of the peer's, one bar a result. */
final class RatioChart {
  private static final int LEFT = 300;
  private static final int TOP = 50;
  private static final int LINE = 18;
  private static final double PIXELS_PER_RATIO = 320;

  private RatioChart() {}

  static String svg(List<Compare.Result> results) {
    int bottom = TOP + LINE * results.size();
    double widest =
        Math.max(1.2, results.stream().mapToDouble(Compare.Result::ratio).max().orElse(0));
    var svg = new StringJoiner("\n", "", "\n</svg>\n");
    svg.add(
        format(
            "<svg xmlns='http://www.w3.org/2000/svg' width='%.0f' height='%d' font-family='sans-serif' font-size='12'>",
            x(widest) + 60, bottom + 10));
    svg.add("<rect width='100%' height='100%' fill='white'/>");
    svg.add(
        "<text x='10' y='20' font-size='14'>Fairlead's time / the peer's time. Shorter is better; a tick marks the target, and orange a miss.</text>");
    svg.add(
        format(
            "<path d='M%.0f %d V%d' stroke='#999'/><text x='%.0f' y='%d' text-anchor='middle'>peer</text>",
            x(1), TOP - 4, bottom, x(1), TOP - 8));
    int y = TOP;
    for (Compare.Result result : results) {
      svg.add(
          format(
              "<text x='%d' y='%d' text-anchor='end'>%s, %d servers, %s</text>",
              LEFT - 8,
              y + 11,
              result.row(),
              result.servers(),
              result.threads() == 1 ? "1 thread" : "2 threads"));
      svg.add(
          format(
              "<rect x='%d' y='%d' width='%.1f' height='13' fill='%s'/>",
              LEFT,
              y,
              x(result.ratio()) - LEFT,
              result.ratio() > result.target() ? "#d9730d" : "#2b6cb0"));
      svg.add(
          format(
              "<path d='M%.1f %d v15' stroke='black' stroke-width='2'/>",
              x(result.target()), y - 1));
      svg.add(format("<text x='%.0f' y='%d'>%.2f</text>", x(widest) + 16, y + 11, result.ratio()));
      y += LINE;
    }
    return svg.toString();
  }

  private static double x(double ratio) {
    return LEFT + ratio * PIXELS_PER_RATIO;
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private static String format(String format, Object... values) {
    return String.format(Locale.ROOT, format, values);
  }
}
