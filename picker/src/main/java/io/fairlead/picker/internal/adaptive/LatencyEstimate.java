package io.fairlead.picker.internal.adaptive;

/**
 * How much slower than its pool one server is.
 *
 * <p>The estimate is a Kalman filter over the logarithm of latency. It moves far on a sample while
 * it is unsure, and little once it has many, and one very slow call cannot swamp it. It expires
 * when it is not renewed, so an avoided server is tried again: soon if it was slow for a moment,
 * and later the longer it has been slow.
 *
 * <p>Distance is discounted. Time spent on the wire delays one call, while time spent in a server
 * also delays the calls behind it. Counting the two alike would fill the near servers' queues until
 * they were as slow as the far ones. A server's distance is how far its quickest answer lies above
 * the quickest answers that are usual in the pool.
 */
final class LatencyEstimate {
  /** The variance, in bits squared, that is assumed of anything not yet measured. */
  static final float PRIOR_VARIANCE = 1;

  /** A sample beyond this many standard deviations is more likely a change than noise. */
  static final float OUTLIER_SIGMAS = 3;

  /** Servers within this share of the pool's latency count as alike, and so share by weight. */
  private static final float ALIKE = 0.07f;

  /** The longest life of an estimate, in short waits: retries then stay far below 1% of calls. */
  private static final float LONGEST_LIFE = 30;

  /** The share of distance that is not counted, in a pool that clearly queues. */
  private static final float DISTANCE_DISCOUNT = 0.9f;

  /**
   * How much of the last sample's surprise the next call repeats, through other clients' queues.
   */
  private static final float ECHO = 0.1f;

  /** Stands for an estimate that has no sample. No latency has negative bits. */
  private static final float UNKNOWN = -1;

  private final PoolProfile pool;

  /** The share of the server's latency that is counted, and so of its open calls. */
  float countedShare = 1;

  /** Calls a nanosecond at the server's whole latency, one after another. */
  float pace = Float.MAX_VALUE;

  private float nanos;
  private float echo;
  private long sampledAt;
  private long expiresAtCall;

  private float samples;
  private float bits = UNKNOWN;
  private float variance = PRIOR_VARIANCE;
  private float quickestBits = Float.MAX_VALUE;
  private float discountNanos;
  private long slowSinceCall;
  private boolean wasSlow;

  LatencyEstimate(PoolProfile pool) {
    this.pool = pool;
  }

  boolean isSettled() {
    return samples * Averages.RECENT >= 1;
  }

  /** Returns the extra latency, as a share of the pool's: negative if faster, 0 if alike. */
  float slowness() {
    float excess = nanos * pool.pace - 1;
    return samples == 0 ? 0 : excess - Math.max(-ALIKE, Math.min(ALIKE, excess));
  }

  /** Returns the bits by which the server is too slow to count as alike; negative if it is not. */
  float bitsPastAlike() {
    return bits - pool.bits - ALIKE - (float) Math.sqrt(variance);
  }

  /** Returns whether the server is slower than noise explains. */
  boolean isClearlySlow() {
    return slowness() > 0 && certainty() >= 1;
  }

  /** Returns the slowness, until the estimate expires, plus the echo of the last sample. */
  float cost(long now) {
    long age = now - sampledAt;
    // 1 if both are negative. A branch here would often be mispredicted.
    int current = (int) (((pool.calls - expiresAtCall) & (age - PoolProfile.FORGET_NANOS)) >>> 63);
    float news = 1 - (float) age * pool.pace * (1 / PoolProfile.NEWS_LATENCIES);
    return current * slowness() + echo * Math.max(0, Math.min(1, news));
  }

  /** Takes a call that would have lasted at least this long, which can only raise the estimate. */
  void addLowerBound(long latency, long now) {
    float counted = FastLog2.ofNanos(latency - (long) discountNanos);
    float known = bits;
    float prior = known == UNKNOWN ? pool.bits : known;
    if (pool.hasLatency() && counted > prior) {
      if (samples++ == 0) {
        quickestBits = counted;
      }
      filter(prior, counted, now);
    }
  }

  /** Takes the latency of a success that left {@code load} open on the server. */
  void add(long latency, float load, long now) {
    float whole = FastLog2.ofNanos(latency);

    samples = FastLog2.min(samples + 1, 1 / Averages.LONG_RUN);
    quickestBits = FastLog2.min(whole, quickestBits + Averages.LONG_RUN);
    // The quickest of a few answers is not quick, so it is believed only as samples come in.
    float believed = FastLog2.exp(quickestBits) * samples / (samples + 1 / Averages.RECENT);
    float distance = pool.hasLatency() ? believed - pool.quickestNanos : 0;
    discountNanos = DISTANCE_DISCOUNT * pool.queueing * FastLog2.max(0, distance);

    float counted = discountNanos == 0 ? whole : FastLog2.ofNanos(latency - (long) discountNanos);
    pool.onLatency(counted, quickestBits);
    float prior = bits; // read once, since the first sample may be racing with this one
    if (prior == UNKNOWN) {
      prior = pool.bits;
    } else {
      pool.onSurprise(counted - prior, load);
    }
    filter(prior, counted, now);
  }

  private void filter(float prior, float sample, long now) {
    float noise = pool.noise;
    float surprise = sample - prior;
    float change = surprise * surprise * (1 / (OUTLIER_SIGMAS * OUTLIER_SIGMAS)) - noise;
    float doubt = FastLog2.max(variance, change);
    float gain = FastLog2.max(Averages.RECENT, doubt / (doubt + noise));
    bits = prior + gain * surprise;
    variance = gain * noise;

    nanos = FastLog2.exp(bits);
    pace = 1 / (nanos + discountNanos);
    countedShare = nanos * pace;
    echo = ECHO * (sample - bits);
    sampledAt = now;

    renew(sample);
  }

  /**
   * Sets how long the estimate lasts: briefly while noise could explain it, longer if confirmed.
   */
  private void renew(float sample) {
    boolean slow = isClearlySlow() && Math.abs(sample - bits) < Math.abs(sample - pool.bits);
    if (!slow || !wasSlow) {
      slowSinceCall = pool.calls;
    }
    wasSlow = slow;
    float life = pool.shortWait * FastLog2.min(1, certainty()) + 2 * (pool.calls - slowSinceCall);
    expiresAtCall = pool.calls + 1 + (long) FastLog2.min(life, LONGEST_LIFE * pool.shortWait);
  }

  /** Returns 1 or more if the server differs from the pool by more than noise explains. */
  private float certainty() {
    float excess = bits - pool.bits;
    return excess * excess / (OUTLIER_SIGMAS * OUTLIER_SIGMAS * variance);
  }
}
