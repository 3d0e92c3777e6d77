package io.fairlead.picker;

/**
 * How slow one server is against its pool, in bits, for {@link Adaptive}.
 *
 * <p>The level is a Kalman filter over the server's latencies: it moves far on a sample while it is
 * unsure, and little once it has many. Left alone, it fades toward the pool's latency, so a shunned
 * server is tried again: soon if it was slow only for a moment, and later the longer it has been.
 * The last sample also counts for a few calls' time, because it shows other clients' queues.
 */
final class LatencyEstimate {
  private static final float PRIOR_VARIANCE = 0.5f;
  private static final float LEAST_GAIN = 0.06f;

  /** A sample beyond this many standard deviations means that the server has changed. */
  private static final float CHANGE_SIGMAS = 3f;

  /** A level within this many bits and standard errors of the pool's is taken to be the same. */
  private static final float SAME_BITS = 0.1f;

  private static final float SAME_SIGMAS = 0.3f;

  /** A bit fades over this many calls for each server in the pool, at least and at most. */
  private static final float SHORTEST_FADE = 10f;

  private static final float LONGEST_FADE = 50f;
  private static final float BACKOFF = 1f;
  private static final float DOUBT_PER_BIT = 1f;

  /** Time ages an estimate too, for a client that makes few calls. */
  private static final float CALLS_PER_NANO = 0.5e-9f;

  private static final float LAST_SAMPLE_WEIGHT = 1f;
  private static final float LAST_SAMPLE_LIFE = 3f;

  private boolean known;
  private float level;
  private float variance;
  private float tolerance;
  private float lastExcess;
  private float fadePerCall;
  private float deviantFor;
  private long sampledAt;
  private long sampledAtCall;

  /** Returns the bits by which the server is now expected to be slower than the pool. */
  float excess(PoolProfile pool, long now) {
    if (!known) {
      return 0;
    }
    float deviation = level - pool.latency;
    float slack = tolerance + age(pool, now) * fadePerCall;
    float lasting = deviation - Bits.max(-slack, Bits.min(slack, deviation));
    return lasting + LAST_SAMPLE_WEIGHT * Bits.max(0, pool.echo) * hint(pool, now);
  }

  /** Returns what is left at {@code time} of the last sample's excess over the level. */
  private float hint(PoolProfile pool, long time) {
    float elapsed = Bits.max(0, (float) (time - sampledAt)) * pool.pace;
    return lastExcess * Bits.max(0, 1 - elapsed * (1 / LAST_SAMPLE_LIFE));
  }

  /** Takes a call that would have lasted at least this long, which can only raise the level. */
  void addLowerBound(PoolProfile pool, long nanos, long now) {
    if (pool.samples > 0 && Bits.ofNanos(nanos) > (known ? level : pool.latency)) {
      add(pool, nanos, now, /* teachesPool= */ false);
    }
  }

  void add(PoolProfile pool, long nanos, long now, boolean teachesPool) {
    float bits = Bits.ofNanos(nanos);
    float typical = pool.latency;
    float age = known ? age(pool, now) : 0;
    float faded = age * fadePerCall;
    float expected = known ? level - Bits.max(-faded, Bits.min(faded, level - typical)) : typical;
    float doubt =
        known ? Bits.min(PRIOR_VARIANCE, variance + faded * DOUBT_PER_BIT) : PRIOR_VARIANCE;

    float surprise = bits - expected;
    if (known && teachesPool) {
      pool.onSurprise(surprise);
      if (now - nanos - sampledAt >= 0) {
        pool.onEcho(hint(pool, now - nanos), surprise);
      }
    }
    float noise = pool.noise;
    doubt = Bits.max(doubt, surprise * surprise * (1 / (CHANGE_SIGMAS * CHANGE_SIGMAS)) - noise);
    float gain = Bits.max(LEAST_GAIN, doubt / (doubt + noise));
    float next = expected + gain * surprise;

    level = next;
    variance = gain * noise;
    tolerance = SAME_BITS + SAME_SIGMAS * (float) Math.sqrt(gain * noise);
    lastExcess = bits - next;
    boolean normal =
        Math.abs(next - typical) < tolerance || Math.abs(bits - typical) < Math.abs(bits - next);
    deviantFor = normal ? 0 : deviantFor + age;
    fadePerCall =
        1 / Bits.min(LONGEST_FADE * pool.size, SHORTEST_FADE * pool.size + BACKOFF * deviantFor);
    sampledAt = now;
    sampledAtCall = pool.calls;
    known = true;
  }

  /** Returns the pool's calls since the last sample. */
  private float age(PoolProfile pool, long now) {
    float calls = (float) (pool.calls - sampledAtCall);
    return Bits.max(0, calls + (float) (now - sampledAt) * CALLS_PER_NANO);
  }
}
