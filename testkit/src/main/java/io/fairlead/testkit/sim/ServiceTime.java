package io.fairlead.testkit.sim;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;

/** How long a worker spends on one call, as a distribution. Immutable. */
public final class ServiceTime {
  private final double meanNanos;
  private final ToDoubleFunction<RandomGenerator> sampler;

  private ServiceTime(double meanNanos, ToDoubleFunction<RandomGenerator> sampler) {
    this.meanNanos = meanNanos;
    this.sampler = sampler;
  }

  /** Returns the distribution in which every call takes {@code time}. */
  public static ServiceTime constant(Duration time) {
    double nanos = nanos("time", time);
    return new ServiceTime(nanos, random -> nanos);
  }

  /** Returns the memoryless distribution of queueing theory. */
  public static ServiceTime exponential(Duration mean) {
    double nanos = nanos("mean", mean);
    return new ServiceTime(nanos, random -> nanos * random.nextExponential());
  }

  /**
   * Returns the skewed distribution that real services tend to have.
   *
   * @param mean the mean, which is above the median
   * @param sigma the standard deviation of the logarithm, from 0 to 3. The 99th percentile is 3
   *     times the median at 0.5, and 33 times at 1.5
   */
  public static ServiceTime logNormal(Duration mean, double sigma) {
    double nanos = nanos("mean", mean);
    Checks.inRange("sigma", sigma, 0, 3);
    double median = nanos * StrictMath.exp(-sigma * sigma / 2);
    return new ServiceTime(nanos, random -> median * StrictMath.exp(sigma * random.nextGaussian()));
  }

  /** Returns the distribution that draws evenly from {@code samples}: your own measurements. */
  public static ServiceTime sampled(Collection<Duration> samples) {
    double[] nanos = samples.stream().mapToDouble(sample -> nanos("sample", sample)).toArray();
    Checks.atLeast("the number of samples", nanos.length, 1);
    return new ServiceTime(
        Arrays.stream(nanos).sum() / nanos.length, random -> nanos[random.nextInt(nanos.length)]);
  }

  ServiceTime times(double factor) {
    return new ServiceTime(meanNanos * factor, random -> factor * nextNanos(random));
  }

  double meanNanos() {
    return meanNanos;
  }

  double nextNanos(RandomGenerator random) {
    return sampler.applyAsDouble(random);
  }

  private static double nanos(String name, Duration value) {
    return (double) Checks.positive(name, value).toNanos();
  }
}
