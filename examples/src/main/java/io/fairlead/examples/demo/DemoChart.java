package io.fairlead.examples.demo;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Draws the demo as an SVG picture, with a panel for each act. */
final class DemoChart {
  private static final int LEFT = 50;
  private static final int TOP = 60;
  private static final int WIDTH = 250;
  private static final int HEIGHT = 140;
  private static final int GAP = 30;
  private static final List<String> COLOURS = List.of("#c2571a", "#1769aa");

  private final StringBuilder svg = new StringBuilder();

  private DemoChart() {}

  static String of(Map<Act, Map<String, Timeline>> results) {
    var chart = new DemoChart();
    chart.add(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-family='sans-serif' font-size='13'>",
        LEFT + results.size() * (WIDTH + GAP), TOP + HEIGHT + 50);
    chart.add("<rect width='100%%' height='100%%' fill='white'/>");
    chart.add(
        "<text x='%d' y='20' font-weight='bold'>Calls that succeed within 750 ms, over time</text>",
        LEFT);
    for (int percent = 0; percent <= 100; percent += 50) {
      chart.add(
          "<text x='%d' y='%d' text-anchor='end'>%d%%</text>",
          LEFT - 6, y(percent / 100.0) + 4, percent);
    }
    int left = LEFT;
    for (var act : results.entrySet()) {
      chart.addPanel(left, act.getKey().title, act.getValue());
      left += WIDTH + GAP;
    }
    return chart.svg.append("</svg>\n").toString();
  }

  private void addPanel(int left, String title, Map<String, Timeline> timelines) {
    add("<text x='%d' y='%d'>%s</text>", left, TOP - 12, title);
    for (int percent = 0; percent <= 100; percent += 50) {
      add("<path d='M%d %dh%d' stroke='#ddd'/>", left, y(percent / 100.0), WIDTH);
    }
    int line = 0;
    for (var entry : timelines.entrySet()) {
      String points =
          IntStream.range(0, Act.STEPS)
              .mapToObj(
                  step ->
                      (left + step * WIDTH / (Act.STEPS - 1))
                          + ","
                          + y(entry.getValue().shareAt(step)))
              .collect(Collectors.joining(" "));
      String colour = COLOURS.get(line);
      add("<polyline points='%s' fill='none' stroke='%s' stroke-width='2'/>", points, colour);
      add(
          "<text x='%d' y='%d' fill='%s'>%s: %d%%</text>",
          left + line * WIDTH / 2,
          TOP + HEIGHT + 26,
          colour,
          entry.getKey(),
          entry.getValue().percent());
      line++;
    }
  }

  private static int y(double share) {
    return TOP + (int) Math.round(HEIGHT * (1 - share));
  }

  @SuppressWarnings("AnnotateFormatMethod") // the annotation would add a dependency
  private void add(String element, Object... values) {
    svg.append(String.format(Locale.ROOT, element, values)).append('\n');
  }
}
