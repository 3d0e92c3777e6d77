package io.fairlead.picker.internal.adaptive;

/**
 * The penalty, in bits, that one server has earned by failing, for {@link Adaptive}.
 *
 * <p>It follows the share of failures that chance does not explain, so one failure is enough where
 * they are rare, and means little where even the good servers fail now and then. The recent share
 * catches a sudden fault; the long-run share, a server that always fails a little more than the
 * others. Successes wear the penalty off, and so does time.
 */
final class FailureRecord {
  /** How many calls' latency a failure is held to cost. */
  private static final float FAILURE_COST = 600f;

  /** Times the cube of the repeats: two in a row may be chance, but five are not. */
  private static final float STREAK_BITS = 0.12f;

  private static final int LONGEST_STREAK = 5;
  private static final float FORGOTTEN_NANOS = 130 * 1e9f;

  private static final float FAILURE_GAIN = 0.0625f;
  private static final float SUCCESS_GAIN = 0.045f;

  /** A server that failed every call and now answers has likely recovered, unlike a flaky one. */
  private static final float RECOVERY_GAIN = 0.15f;

  private static final float LONG_RUN_CALLS = 1000f;
  private static final float PRESUMED_SUCCESSES = 100f;
  private static final float CHRONIC_GAIN = 0.012f;

  // Chance explains a recent, and a long-run, share this many standard deviations above the pool's.
  private static final float CHANCE_SIGMAS = 5.4f;
  private static final float CHRONIC_SIGMAS = 1.6f;

  private static final float NEGLIGIBLE_SHARE = 1e-5f;

  private final PoolProfile pool;
  private float recentShare;
  private float longRunShare;
  private float calls = PRESUMED_SUCCESSES;

  /** The least that the long-run share could have been at the last failure. */
  private float chronicShare;

  /** How much of that still counts: 1 at the failure, and less with each success. */
  private float chronicWeight;

  private int streak;
  private boolean wasOutage;
  private long failedAt;
  private long streakGrewAt;

  FailureRecord(PoolProfile pool) {
    this.pool = pool;
  }

  /** Returns the largest recent share that chance gives a server as good as {@code background}. */
  static float byChance(float background) {
    return background * (FAILURE_GAIN / SUCCESS_GAIN)
        + CHANCE_SIGMAS * (float) Math.sqrt(background * FAILURE_GAIN);
  }

  /** Judged by the pool as it is now, or servers that were unlucky early would stay shunned. */
  float penalty(long now) {
    if (!hasPenalty()) {
      return 0;
    }
    float forShare = FastLog2.log(1 + FAILURE_COST * FastLog2.max(0, unexplainedShare()));
    float forgotten = FastLog2.clamp((float) (now - failedAt) * (1 / FORGOTTEN_NANOS), 0, 1);
    int repeats = Math.max(0, streak - 1);
    return (forShare + STREAK_BITS * repeats * repeats * repeats) * (1 - forgotten);
  }

  /** Returns whether successes have yet to wear off a penalty, whatever time has done. */
  boolean hasPenalty() {
    return streak > 1 || unexplainedShare() > NEGLIGIBLE_SHARE;
  }

  private float unexplainedShare() {
    return FastLog2.max(
        recentShare - pool.failuresByChance,
        (chronicShare - pool.backgroundFailures) * chronicWeight);
  }

  boolean isDown() {
    return streak > 2;
  }

  boolean failedLast() {
    return streak > 0;
  }

  float longRunShare() {
    return longRunShare;
  }

  void onSuccess() {
    if (calls < LONG_RUN_CALLS) {
      calls++;
    }
    if (longRunShare > 0 || recentShare > 0) {
      streak = 0;
      longRunShare = shrink(longRunShare, 1 / calls);
      recentShare = shrink(recentShare, wasOutage ? RECOVERY_GAIN : SUCCESS_GAIN);
      chronicWeight = shrink(chronicWeight, CHRONIC_GAIN);
    }
  }

  void onFailure(long startedAt, long now) {
    int before = streak;
    // Calls that were open together met the same fault, so they lengthen a streak only once.
    if (before == 0 || startedAt - streakGrewAt >= 0) {
      streak = Math.min(before + 1, LONGEST_STREAK);
      streakGrewAt = now;
    }
    // An outage counts once in the long run, or it would be held against the server long after.
    if (before == 0) {
      calls = FastLog2.min(calls + 1, LONG_RUN_CALLS);
      longRunShare += (1 - longRunShare) / calls;
      chronicShare = longRunShare - CHRONIC_SIGMAS * (float) Math.sqrt(longRunShare / calls);
    }
    chronicWeight = before == 0 ? 1 : 0;
    recentShare += (1 - recentShare) * FAILURE_GAIN;
    failedAt = now;
    wasOutage = streak > 1;
  }

  private static float shrink(float value, float gain) {
    return value < NEGLIGIBLE_SHARE ? 0 : value * (1 - gain);
  }
}
