package io.fairlead.testkit.sim;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Stream;

/**
 * How one policy did in one scenario. In every latency, a call that failed or found no server
 * counts as the scenario's timeout, so that failing fast never looks good. Immutable.
 */
public final class Result {
  private final String name;
  private final RunMeasurements measured;

  Result(String name, RunMeasurements measured) {
    this.name = name;
    this.measured = measured;
  }

  /** Returns the name under which the policy was added to the {@link Simulation}. */
  public String name() {
    return name;
  }

  /** Returns the number of calls, which is the same for every policy. */
  public long calls() {
    return measured.latencies.getTotalCount();
  }

  /** Returns the number of calls that got an error, timed out or found no server. */
  public long failures() {
    return measured.failures;
  }

  /** Returns the share of calls that were {@link #failures}, from 0 to 1. */
  public double failureRate() {
    return perCall((double) measured.failures);
  }

  /**
   * Returns the share of the calls that started from {@code start} to {@code end} that failed. The
   * run is counted in 60 slices, and both times are rounded down to one.
   */
  public double failureRate(Duration start, Duration end) {
    long from = Checks.notNegative("start", start).toNanos();
    if (Checks.notNegative("end", end).toNanos() <= from
        || end.toNanos() > measured.durationNanos) {
      throw new IllegalArgumentException(
          "end must be after %s and at most %s, but was %s"
              .formatted(start, Duration.ofNanos(measured.durationNanos), end));
    }
    long calls = 0;
    long failures = 0;
    for (int slice = measured.sliceOf(from); slice < measured.sliceOf(end.toNanos()); slice++) {
      calls += measured.latenciesBySlice[slice].getTotalCount();
      failures += measured.failuresBySlice[slice];
    }
    return failures == 0 ? 0 : (double) failures / (double) calls;
  }

  /** Returns how many of the {@link #failures} reached no server, as when a limit refused them. */
  public long refusals() {
    return measured.refusals;
  }

  /** Returns the number of attempts that servers got, retries and hedges included. */
  public long attempts() {
    return measured.attempts;
  }

  /** Returns the calls a second that succeeded within their timeout. */
  public double goodput() {
    return (double) (calls() - failures()) * 1e9 / (double) measured.durationNanos;
  }

  /** Returns {@link #latencyAt} over only the calls that succeeded, or zero if none did. */
  public Duration successLatencyAt(double percentile) {
    Checks.inRange("percentile", percentile, 0, 100);
    synchronized (measured) {
      return Duration.ofNanos(measured.percentile(measured.successLatencies, percentile));
    }
  }

  /** Returns the mean latency, or zero if there were no calls. */
  public Duration meanLatency() {
    return Duration.ofNanos(Math.round(perCall(measured.totalNanos)));
  }

  /** Returns the latency at {@code percentile}, from 0 to 100, to within 0.1%. */
  public Duration latencyAt(double percentile) {
    Checks.inRange("percentile", percentile, 0, 100);
    synchronized (measured) { // a histogram makes no promise to concurrent readers
      return Duration.ofNanos(measured.percentile(measured.latencies, percentile));
    }
  }

  /**
   * Returns the share of calls, from 0 to 1, that went to the server {@code id}. A call that was
   * retried counts for each server that it tried.
   *
   * @throws IllegalArgumentException if the scenario has no such server
   */
  public double shareOf(String id) {
    int servers = measured.picksBySlice[0].length;
    for (int i = 0; i < servers; i++) {
      if (SimulatedServer.idOf(i).equals(id)) {
        int server = i;
        return perCall(Stream.of(measured.picksBySlice).mapToDouble(picks -> picks[server]).sum());
      }
    }
    throw new IllegalArgumentException(
        "id must be from s0 to s" + (servers - 1) + ", but was " + Checks.quote(id));
  }

  /** Returns the nanoseconds at {@code percentile} in each slice, or NaN where it had no call. */
  double[] latencyOverTime(double percentile) {
    synchronized (measured) {
      return Stream.of(measured.latenciesBySlice)
          .mapToDouble(
              slice ->
                  slice.getTotalCount() == 0
                      ? Double.NaN
                      : (double) measured.percentile(slice, percentile))
          .toArray();
    }
  }

  /** Returns the calls in {@code slice} to the servers {@code from} to before {@code to}. */
  int picks(int slice, int from, int to) {
    return Arrays.stream(measured.picksBySlice[slice], from, to).sum();
  }

  private double perCall(double total) {
    return calls() == 0 ? 0 : total / (double) calls();
  }

  @Override
  public String toString() {
    return String.format(
        Locale.ROOT,
        "%s: mean %s, p99 %s, %.3f%% of %,d calls failed",
        Checks.printable(name),
        Text.time((double) meanLatency().toNanos()),
        Text.time((double) latencyAt(99).toNanos()),
        100 * failureRate(),
        calls());
  }
}
