package io.fairlead.picker.internal.adaptive;

/**
 * How slow one server is against its pool, in bits, for {@link Adaptive}.
 *
 * <p>The level is a Kalman filter over the server's latencies: it moves far on a sample while it is
 * unsure, and little once it has many. Left alone, it fades toward the pool's latency, so a shunned
 * server is tried again: soon if it was slow only for a moment, and later the longer it has been.
 * The last sample also counts for a few calls' time, because it shows other clients' queues.
 */
final class LatencyEstimate {
  private static final float PRIOR_VARIANCE = 0.45f;

  private static final float LEAST_GAIN = 0.05f;
  private static final float DOUBT_PER_BIT = 0.75f;

  /** A sample beyond this many standard deviations means that the server has changed. */
  private static final float CHANGE_SIGMAS = 5f;

  /** A sample counts as no further than this below the pool: it may be just a cache hit. */
  private static final float LUCKY_SIGMAS = 2f;

  /** A level within this many bits and standard errors of the pool's is taken to be the same. */
  private static final float SAME_BITS = 0.1f;

  private static final float SAME_SIGMAS = 0.3f;

  /** Slowness beyond this counts extra, since a few such calls are enough to set the tail. */
  private static final float STEEP_BITS = 1f;

  private static final float STEEPNESS = 0.6f;

  /** A level fades over this many calls for each server, and at most so many for each bit. */
  private static final float SHORTEST_FADE = 10f;

  private static final float LONGEST_FADE = 40f;

  /** A smaller pool fades no faster, or retries of one slow server would be 1% of its calls. */
  private static final int SMALLEST_POOL = 10;

  /** The part of the fading that counts while an open call is about to tell more. */
  private static final float OPEN_FADE = 0.1f;

  /** Time ages an estimate too, for a client that makes few calls. */
  private static final float CALLS_PER_NANO = 0.5e-9f;

  /** In the pool's latencies. */
  private static final float LAST_SAMPLE_LIFE = 3f;

  /** More samples than one in this time would add nothing. */
  private static final long SAMPLE_GAP_NANOS = 100_000;

  private final PoolProfile pool;
  private boolean known;
  private float level;
  private float variance;
  private float tolerance;
  private float lastExcess;
  private float fadePerCall;
  private float deviantForCalls;
  private long sampledAt;
  private long sampledAtCall;

  LatencyEstimate(PoolProfile pool) {
    this.pool = pool;
  }

  /** Returns the bits by which the server counts as slower than the pool; negative if faster. */
  float excess(boolean awaited, long now) {
    if (!known) {
      return 0;
    }
    float deviation = fadedBy(age(now) * fadePerCall * (awaited ? OPEN_FADE : 1)) - pool.latency;
    float lasting = deviation - FastLog2.clamp(deviation, -tolerance, tolerance);
    float steep = STEEPNESS * FastLog2.max(0, lasting - STEEP_BITS);
    return lasting + steep + FastLog2.max(0, pool.echo) * hint(now);
  }

  /** Returns whether the server looked slow at its last sample. */
  boolean wasSlow() {
    return known && level + FastLog2.max(0, pool.echo) * lastExcess - pool.latency > tolerance;
  }

  boolean wantsSample(long now) {
    return !known || now - sampledAt >= SAMPLE_GAP_NANOS;
  }

  /** Takes a call that would have lasted at least this long, which can only raise the level. */
  void addLowerBound(long nanos, long now) {
    if (pool.hasLatency() && FastLog2.ofNanos(nanos) > (known ? level : pool.latency)) {
      add(nanos, now, /* teachesPool= */ false);
    }
  }

  void add(long nanos, long now, boolean teachesPool) {
    float bits = FastLog2.ofNanos(nanos);
    float typical = pool.latency;
    float age = 0;
    float expected = typical;
    float doubt = PRIOR_VARIANCE;
    if (known) {
      age = age(now);
      float faded = age * fadePerCall;
      boolean unchanged = Math.abs(bits - level) < Math.abs(bits - typical);
      expected = unchanged ? level : fadedBy(faded);
      doubt = FastLog2.min(doubt, variance + faded * DOUBT_PER_BIT);
      if (teachesPool) {
        teachPool(bits - expected, now - nanos);
      }
    }
    filter(bits, expected, doubt);
    setFade(bits, age);
    sampledAt = now;
    sampledAtCall = pool.calls;
    known = true;
  }

  private void teachPool(float surprise, long startedAt) {
    pool.onSurprise(surprise);
    if (startedAt - sampledAt >= 0) {
      pool.onEcho(hint(startedAt), surprise);
    }
  }

  private void filter(float bits, float expected, float doubt) {
    float noise = pool.noise;
    float luck = LUCKY_SIGMAS * (float) Math.sqrt(noise + doubt);
    float surprise = FastLog2.max(bits, FastLog2.min(expected, pool.latency) - luck) - expected;
    float change = surprise * surprise * (1 / (CHANGE_SIGMAS * CHANGE_SIGMAS)) - noise;
    float spread = FastLog2.max(doubt, change);
    float gain = FastLog2.max(LEAST_GAIN, spread / (spread + noise));

    level = expected + gain * surprise;
    variance = gain * noise;
    tolerance = SAME_BITS + SAME_SIGMAS * (float) Math.sqrt(variance);
    lastExcess = bits - level;
  }

  private void setFade(float bits, float age) {
    float deviation = level - pool.latency;
    boolean normal =
        Math.abs(deviation) < tolerance || Math.abs(bits - pool.latency) < Math.abs(lastExcess);
    deviantForCalls = normal ? 0 : deviantForCalls + age;
    int size = Math.max(pool.size, SMALLEST_POOL);
    float callsPerBit = SHORTEST_FADE * size / FastLog2.max(1, deviation) + deviantForCalls;
    fadePerCall = 1 / FastLog2.min(callsPerBit, LONGEST_FADE * size);
  }

  /** Returns the level, moved by up to {@code bits} toward that of a server with no backlog. */
  private float fadedBy(float bits) {
    return level - FastLog2.clamp(level - (pool.latency - pool.congestion), -bits, bits);
  }

  /** Returns what is left at {@code time} of the last sample's excess over the level. */
  private float hint(long time) {
    float elapsed = FastLog2.max(0, (float) (time - sampledAt)) * pool.pace;
    return lastExcess * FastLog2.max(0, 1 - elapsed * (1 / LAST_SAMPLE_LIFE));
  }

  /** Returns the pool's calls since the last sample. */
  private float age(long now) {
    float calls = (float) (pool.calls - sampledAtCall);
    return FastLog2.max(0, calls + (float) (now - sampledAt) * CALLS_PER_NANO);
  }
}
