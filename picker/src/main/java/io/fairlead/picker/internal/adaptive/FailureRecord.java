package io.fairlead.picker.internal.adaptive;

/**
 * Decides whether one server is benched for its failures.
 *
 * <p>It keeps the odds that the server fails at the pool's {@linkplain PoolProfile#suspectRate
 * suspect rate} and not at the rate of its good servers. This is Page's CUSUM test. Where failures
 * are rare, one benches a server. Where every server fails now and then, it takes several in a
 * short time. A fixed count would be slow in the first case and unfair in the second.
 *
 * <p>One success takes a server off the bench, but the odds fall slowly. A server that fails a part
 * of its calls is therefore benched again by its next failure.
 */
final class FailureRecord {
  /** A new server is presumed to have had these, so that one early failure is not a high rate. */
  private static final float PRESUMED_SUCCESSES = 50;

  /** A server is benched at odds equal to the failures that a good one has in this many calls. */
  private static final float CALLS_PER_FALSE_ALARM = 300_000;

  private final PoolProfile pool;

  boolean benched;

  /** The share of recent calls that failed, which ranks benched servers. */
  float recentRate;

  /** The long-run share of calls that failed alone. An outage is left out. */
  float loneRate;

  private float odds = 1;
  private float successes;
  private int streak;
  private long failedAt;

  FailureRecord(PoolProfile pool) {
    this.pool = pool;
  }

  /** Hears of a failed call, whose start is {@code now} if it was not timed. */
  void onFailure(long startedAt, long now, boolean silent) {
    recentRate = Averages.toward(recentRate, 1, Averages.RECENT);
    if (overlapsLastFailure(startedAt)) {
      return;
    }
    boolean relapse = odds > threshold();
    float suspectRate = pool.suspectRate;
    odds = FastLog2.min(odds, threshold() * 2) / suspectRate;
    streak++;
    failedAt = now;
    if (benched) {
      return;
    } else if (odds <= threshold()) {
      pool.trials.onCallAtRisk(); // where calls fail anyway, a few more trials do little harm
      return;
    }
    benched = true;
    // A server that is restarting was working until now, and refuses quickly.
    if (successes == 0 || relapse || silent) {
      pool.trials.postponeFully();
    } else {
      pool.trials.onOutage();
    }
  }

  /** Hears of a successful call, and returns whether it took the server off the bench. */
  boolean onSuccess(long startedAt) {
    if (successes * Averages.LONG_RUN < 1) {
      successes++;
    }
    if (odds == 1 && loneRate == 0 && recentRate == 0) {
      return false;
    }
    recentRate = Averages.decay(recentRate, Averages.RECENT);
    if (overlapsLastFailure(startedAt)) {
      return false;
    }
    float gain = 1 / (successes + PRESUMED_SUCCESSES);
    loneRate = Averages.decay(loneRate, gain) + (streak == 1 ? gain : 0);
    odds = FastLog2.max(1, odds * (1 - pool.suspectRate));
    streak = 0;
    boolean wasBenched = benched;
    benched = false;
    return wasBenched;
  }

  boolean isDown() {
    return streak > 1;
  }

  /** Returns whether time alone allows a trial. Each doubling of the streak adds to the wait. */
  boolean isForgotten(long now) {
    return (float) (now - failedAt) > PoolProfile.FORGET_NANOS * FastLog2.log(1 + streak);
  }

  private float threshold() {
    return pool.suspectRate * pool.suspectRate * CALLS_PER_FALSE_ALARM;
  }

  /** A call that was open at the last failure says nothing about the server since then. */
  private boolean overlapsLastFailure(long startedAt) {
    return streak > 0 && startedAt - failedAt < 0;
  }
}
