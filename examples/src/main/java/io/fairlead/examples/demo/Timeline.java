package io.fairlead.examples.demo;

import java.util.Locale;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;

/** How many calls were good in each step of one act. Thread-safe. */
final class Timeline {
  private final AtomicIntegerArray sent = new AtomicIntegerArray(Act.STEPS);
  private final AtomicIntegerArray good = new AtomicIntegerArray(Act.STEPS);

  void add(int step, boolean isGood) {
    sent.incrementAndGet(step);
    good.addAndGet(step, isGood ? 1 : 0);
  }

  double shareAt(int step) {
    return (double) good.get(step) / sent.get(step);
  }

  long percent() {
    return Math.round(
        100.0
            * IntStream.range(0, Act.STEPS).map(good::get).sum()
            / IntStream.range(0, Act.STEPS).map(sent::get).sum());
  }

  @Override
  public String toString() {
    var steps = new StringBuilder();
    IntStream.range(0, Act.STEPS)
        .forEach(step -> steps.append("0123456789#".charAt((int) (10 * shareAt(step)))));
    return String.format(Locale.ROOT, "%s  %3d%% good", steps, percent());
  }
}
