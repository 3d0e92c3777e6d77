package io.fairlead.picker.internal.adaptive;

/**
 * Says when the pool may risk a call on a server that is benched or silent.
 *
 * <p>Trials are spaced by the pool's answered calls, so the calls lost to them stay a small share
 * of traffic. A timer would lose a large share of a quiet client's calls, and a schedule for each
 * server would lose more the more servers are down. The spacing is short at the start of an outage,
 * because many outages are restarts, and doubles as the outage goes on.
 */
final class TrialSchedule {
  /** The longest spacing, at which trials fail 0.03% of calls. */
  static final float MOST_CALLS = 3000;

  /** The first spacing for each server in the pool: a small pool misses one server more. */
  private static final float FIRST_CALLS_PER_SERVER = 50;

  /**
   * Trouble on other servers brings trials at most this many times sooner, which bounds their harm.
   */
  private static final float MOST_URGENCY = 30;

  private final PoolProfile pool;
  private float callsLeft;
  private long outageAtCall;

  TrialSchedule(PoolProfile pool) {
    this.pool = pool;
  }

  boolean isOpen() {
    return callsLeft <= 0;
  }

  float callsLeft() {
    return callsLeft;
  }

  /** Allows a trial now. Servers that fail together tend to come back together. */
  void open() {
    callsLeft = 0;
  }

  /** Starts the wait for the next trial. */
  void postpone() {
    callsLeft = spacing();
  }

  /** Starts the longest wait. */
  void postponeFully() {
    callsLeft = MOST_CALLS;
  }

  /** Hears that a server that was working has been benched. */
  void onOutage() {
    outageAtCall = pool.calls;
    callsLeft = isOpen() ? spacing() : FastLog2.min(callsLeft, spacing());
  }

  /** Hears of a call that was refused or may be lost, which shows that other servers are needed. */
  void onCallAtRisk() {
    countDown(MOST_URGENCY);
  }

  /** The longer calls queue on the servers in use, the more a trial of another is worth. */
  void onAnswers(int count, float congestion) {
    countDown(count * FastLog2.min(1 + congestion * congestion, MOST_URGENCY));
  }

  private void countDown(float count) {
    callsLeft = FastLog2.max(0, callsLeft - count);
  }

  private float spacing() {
    float outage = (float) (pool.calls - outageAtCall);
    return FastLog2.min(MOST_CALLS, FastLog2.max(FIRST_CALLS_PER_SERVER * pool.size, outage));
  }
}
