package io.fairlead.picker;

/**
 * The penalty, in bits, that one server has earned by failing, for {@link Adaptive}.
 *
 * <p>One failure is enough where failures are rare, and means little where even the good servers
 * fail now and then. Successes wear the penalty off, and so does time.
 */
final class FailureRecord {
  /** How many calls' latency a failure is held to cost. */
  private static final float FAILURE_COST = 600f;

  private static final float FAILURE_GAIN = 0.0625f;
  private static final float SUCCESS_GAIN = 0.03f;
  private static final float NEGLIGIBLE_SHARE = 1e-5f;

  /** Chance explains a share this many standard deviations above the pool's background. */
  private static final float CHANCE_SIGMAS = 5f;

  /** Added for each failure in a row, so that load alone seldom drives calls to a dead server. */
  private static final float STREAK_BITS = 1f;

  private static final int LONGEST_STREAK = 8;
  private static final float FORGOTTEN_NANOS = 130 * 1e9f;

  private static final float LONG_RUN_CALLS = 1000f;
  private static final float PRESUMED_SUCCESSES = 30f;

  private float penalty;
  private float recentShare;
  private float longRunShare;
  private float calls = PRESUMED_SUCCESSES;
  private int streak;
  private long failedAt;
  private long streakGrewAt;

  float penalty(long now) {
    float full = penalty;
    if (full == 0) {
      return 0;
    }
    float forgotten = (float) (now - failedAt) * (1 / FORGOTTEN_NANOS);
    return full * (1 - Bits.max(0, Bits.min(1, forgotten)));
  }

  boolean hasPenalty() {
    return penalty > 0;
  }

  float longRunShare() {
    return longRunShare;
  }

  void onSuccess(PoolProfile pool) {
    if (calls < LONG_RUN_CALLS) {
      calls++;
    }
    if (longRunShare > 0) {
      longRunShare = shrink(longRunShare, 1 / calls);
    }
    if (recentShare > 0) {
      recentShare = shrink(recentShare, SUCCESS_GAIN);
      streak = 0;
      penalty = Bits.min(penalty, penaltyOfShare(pool));
    }
  }

  void onFailure(PoolProfile pool, long startedAt, long now) {
    // Calls that were open together met the same fault, so they lengthen a streak only once.
    if (streak == 0 || startedAt - streakGrewAt >= 0) {
      streak = Math.min(streak + 1, LONGEST_STREAK);
      streakGrewAt = now;
    }
    calls = Bits.min(calls + 1, LONG_RUN_CALLS);
    longRunShare += (1 - longRunShare) / calls;
    recentShare += (1 - recentShare) * FAILURE_GAIN;
    failedAt = now;
    penalty = penaltyOfShare(pool) + STREAK_BITS * Math.max(0, streak - 1);
  }

  private float penaltyOfShare(PoolProfile pool) {
    float background = pool.backgroundFailures();
    float byChance =
        background * (FAILURE_GAIN / SUCCESS_GAIN)
            + CHANCE_SIGMAS * (float) Math.sqrt(background * FAILURE_GAIN);
    return Bits.log(1 + FAILURE_COST * Bits.max(0, recentShare - byChance));
  }

  private static float shrink(float share, float gain) {
    return share < NEGLIGIBLE_SHARE ? 0 : share * (1 - gain);
  }
}
