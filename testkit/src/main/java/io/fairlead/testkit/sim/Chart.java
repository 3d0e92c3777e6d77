package io.fairlead.testkit.sim;

import java.util.Locale;

/** An SVG chart whose horizontal axis is the time of a run. Heights go from 0 to 1. */
final class Chart {
  private static final int WIDTH = 520;
  private static final int HEIGHT = 230;
  private static final int LEFT = 62;
  private static final int RIGHT = WIDTH - 22;
  private static final int TOP = 10;
  private static final int BOTTOM = HEIGHT - 24;
  private static final int TIME_STEPS = 4;

  private final String title;
  private final StringBuilder shapes = new StringBuilder();

  Chart(String title, long durationNanos) {
    this.title = Text.html(title);
    for (int i = 0; i <= TIME_STEPS; i++) {
      add(
          "<text x='%d' y='%d' text-anchor='middle'>%s</text>",
          LEFT + (RIGHT - LEFT) * i / TIME_STEPS,
          HEIGHT - 6,
          i == 0 ? "0" : Text.time((double) durationNanos * i / TIME_STEPS));
    }
  }

  void gridLine(double height, String label) {
    add("<path class='grid' d='M%d %.1fH%d'/>", LEFT, y(height), RIGHT);
    add("<text x='%d' y='%.1f' text-anchor='end'>%s</text>", LEFT - 6, y(height) + 4, label);
  }

  /** Draws one height for each slice of time, leaving a gap at NaN. */
  void line(String name, String colour, double[] heights) {
    var path = new StringBuilder();
    for (int i = 0; i < heights.length; i++) {
      if (!Double.isNaN(heights[i])) {
        String point = format("%.1f %.1f", x(i + 0.5), y(heights[i]));
        boolean continues = i > 0 && !Double.isNaN(heights[i - 1]);
        path.append(continues ? "L" + point : "M" + point + "h0");
      }
    }
    add(
        "<path class='line' stroke='%s' d='%s'><title>%s</title></path>",
        colour, path, Text.html(name));
  }

  /** Fills from the axis up to one height for each slice of time. */
  void area(String name, String colour, double[] heights) {
    var path = new StringBuilder(format("M%d %d", LEFT, BOTTOM));
    for (int i = 0; i < heights.length; i++) {
      path.append(format("V%.1fH%.1f", y(heights[i]), x(i + 1)));
    }
    add("<path fill='%s' d='%sV%dZ'><title>%s</title></path>", colour, path, BOTTOM, name);
  }

  String toHtml() {
    return format(
        "<figure><figcaption>%s</figcaption>"
            + "<svg viewBox='0 0 %d %d' role='img' aria-label=\"%s\">\n%s</svg></figure>\n",
        title, WIDTH, HEIGHT, title, shapes);
  }

  private static double x(double slices) {
    return LEFT + (RIGHT - LEFT) * slices / RunMeasurements.SLICES;
  }

  private static double y(double height) {
    return BOTTOM - (BOTTOM - TOP) * height;
  }

  @SuppressWarnings("AnnotateFormatMethod") // the annotation is not a dependency
  private void add(String shape, Object... values) {
    shapes.append(format(shape, values)).append('\n');
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private static String format(String pattern, Object... values) {
    return String.format(Locale.ROOT, pattern, values);
  }
}
