package io.fairlead;

/**
 * The latency above which an {@link AdaptiveLimit} takes a pool to be queueing. Any thread may use
 * it: a race loses a sample, which an estimate can spare.
 *
 * <p>Latency alone cannot tell a queue from a server that has become slower, and rules that compare
 * it with its own past refuse calls on healthy pools. So the target starts loose, half-way from the
 * pool's unloaded latency to the call's timeout. Only when latency has passed that mark, and for as
 * long as calls are held back, does the target tighten to a few times the unloaded latency. Callers
 * then get quick answers, with a queue just long enough to keep the servers busy.
 *
 * <p>The unloaded latency is the least smoothed latency seen. If the limit falls by half and
 * latency does not follow, the pool is slow and not queueing, and the unloaded latency is raised.
 */
final class LatencyTarget {
  private static final double GAIN = 1.0 / 16;

  private static final int SAMPLES_TO_SETTLE = 3;
  private static final double TIGHT_TIMES_UNLOADED = 6;
  private static final double TIGHT_SHARE_OF_TIMEOUT = 0.2;
  private static final double CHANGE_RATIO = 0.8;

  private volatile double smoothed;
  private volatile double unloaded;
  private volatile int samples;
  private volatile boolean tight;

  // The limit and the latency when latency last went over the target. The limit is 0 while it is
  // under.
  private volatile double limitWhenOver;
  private volatile double latencyWhenOver;
  private volatile long limitHalvedAt;
  private volatile boolean limitHalved;

  double forTimeout(long timeoutNanos) {
    double base = Math.min(unloaded, 0.8 * (double) timeoutNanos);
    double loose = (base + (double) timeoutNanos) / 2;
    return tight
        ? Math.min(
            loose,
            Math.max(TIGHT_TIMES_UNLOADED * base, TIGHT_SHARE_OF_TIMEOUT * (double) timeoutNanos))
        : loose;
  }

  /**
   * Returns 0 for a latency with no queueing in it, and 1 for one at {@code target}. It is at most
   * 2.
   */
  double pressureOf(long latencyNanos, double target) {
    double base = Math.min(unloaded, 0.8 * target);
    return Math.max(0, Math.min(2, ((double) latencyNanos - base) / (target - base)));
  }

  /**
   * Tightens the target, and restarts the test for a slow pool, because calls that time out are
   * missing from the mean.
   */
  void onTimeout() {
    tight = true;
    limitWhenOver = 0;
  }

  boolean isTight() {
    return tight;
  }

  double smoothed() {
    return smoothed;
  }

  void onAnswer(long latencyNanos) {
    int count = samples;
    double mean = smoothed + ((double) latencyNanos - smoothed) * Math.max(GAIN, 1.0 / (count + 1));
    smoothed = mean;
    if (count < 1 / GAIN) {
      samples = count + 1;
    }
    if (count < SAMPLES_TO_SETTLE || mean < unloaded) {
      unloaded = mean;
    }
  }

  /** Tightens or relaxes the target, and finds out whether cutting the limit helps. */
  void review(double target, double limit, boolean holdingBack, long now) {
    double mean = smoothed;
    if (mean <= target) {
      if (limitWhenOver != 0 || (tight && !holdingBack)) {
        limitWhenOver = 0;
        tight &= holdingBack;
      }
      return;
    }
    tight = true;
    if (limitWhenOver == 0
        || mean < CHANGE_RATIO * latencyWhenOver
        || mean * CHANGE_RATIO > latencyWhenOver) {
      limitWhenOver = limit;
      latencyWhenOver = mean;
      limitHalved = false;
    } else if (!limitHalved && limit <= Math.max(1, limitWhenOver / 2)) {
      limitHalved = true;
      limitHalvedAt = now;
    } else if (limitHalved && (double) (now - limitHalvedAt) > 2 * mean) {
      // Calls that began under the lower limit have had time to end, and were no quicker.
      unloaded = Math.max(unloaded, mean);
      limitWhenOver = 0;
    }
  }
}
