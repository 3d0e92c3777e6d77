package io.fairlead.testkit.sim;

import java.util.Arrays;
import org.HdrHistogram.Histogram;

/** The counts of one run, in all and for each slice of time. A call counts where it started. */
final class RunMeasurements {
  static final int SLICES = 60;

  final long durationNanos;
  private final long timeoutNanos;

  final Histogram latencies = new Histogram(3);
  final Histogram[] latenciesBySlice = new Histogram[SLICES];
  final int[][] picksBySlice;
  final long[] failuresBySlice = new long[SLICES];
  double totalNanos;
  long failures;
  long refusals;
  long attempts;
  final Histogram successLatencies = new Histogram(3);

  RunMeasurements(Scenario scenario) {
    durationNanos = scenario.durationNanos;
    timeoutNanos = scenario.timeoutNanos;
    picksBySlice = new int[SLICES][scenario.servers.size()];
    Arrays.setAll(latenciesBySlice, slice -> new Histogram(2));
  }

  void addPick(long start, int server) {
    picksBySlice[sliceOf(start)][server]++;
    attempts++;
  }

  void addSuccess(long start, long latencyNanos) {
    successLatencies.recordValue(latencyNanos);
    addLatency(start, latencyNanos);
  }

  /** Counts a failure as the timeout, so that failing fast never looks good. */
  void addFailure(long start) {
    failures++;
    failuresBySlice[sliceOf(start)]++;
    addLatency(start, timeoutNanos);
  }

  private void addLatency(long start, long nanos) {
    totalNanos += (double) nanos;
    latencies.recordValue(nanos);
    latenciesBySlice[sliceOf(start)].recordValue(nanos);
  }

  /** Returns a percentile, which the histogram's rounding never takes past the timeout. */
  long percentile(Histogram histogram, double percentile) {
    return Math.min(histogram.getValueAtPercentile(percentile), timeoutNanos);
  }

  int sliceOf(long time) {
    return (int) (time * SLICES / durationNanos);
  }
}
