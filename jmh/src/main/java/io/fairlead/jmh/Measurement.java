package io.fairlead.jmh;

import static java.util.Objects.requireNonNull;

import java.util.Locale;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** The mean time and allocation of one operation, measured the same way for every subject. */
record Measurement(double nanos, double bytes) {
  private static final int FORKS = Integer.getInteger("forks", 3);
  private static final int WARM_UPS = Integer.getInteger("warmups", 5);
  private static final TimeValue ITERATION = TimeValue.milliseconds(300);

  /** Runs {@code Class.method}, with parameters given as {@code name=value}. */
  static Measurement of(String benchmark, int threads, String... params) {
    var options =
        new OptionsBuilder()
            .include("\\." + benchmark + "$")
            .mode(Mode.AverageTime)
            .timeUnit(TimeUnit.NANOSECONDS)
            .threads(threads)
            .forks(FORKS)
            .warmupIterations(WARM_UPS)
            .warmupTime(ITERATION)
            .measurementIterations(3)
            .measurementTime(ITERATION)
            // Untouched heap would charge page faults to whichever side allocates more.
            .jvmArgs("-Xms512m", "-Xmn128m", "-Xmx2g", "-XX:+AlwaysPreTouch", "-XX:+UseG1GC")
            .addProfiler(GCProfiler.class)
            .shouldFailOnError(true)
            .verbosity(VerboseMode.SILENT);
    for (String param : params) {
      int equals = param.indexOf('=');
      options.param(param.substring(0, equals), param.substring(equals + 1));
    }
    try {
      RunResult result = new Runner(options.build()).runSingle();
      var allocation = requireNonNull(result.getSecondaryResults().get("gc.alloc.rate.norm"));
      return new Measurement(result.getPrimaryResult().getScore(), allocation.getScore());
    } catch (RunnerException e) {
      throw new IllegalStateException("Could not run " + benchmark, e);
    }
  }

  /** Returns the time in the unit that suits it. */
  String time() {
    return nanos < 1e5
        ? String.format(Locale.ROOT, "%.1f ns", nanos)
        : String.format(Locale.ROOT, "%.2f ms", nanos / 1e6);
  }
}
