package io.fairlead.picker.internal.adaptive;

import io.fairlead.Member;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;

/**
 * Counts the open calls on one server that a new call might wait behind.
 *
 * <p>That leaves out streams, and calls that the server has long since overtaken by answering later
 * ones. Overtaken calls are lost, or are streams that nobody marked. If they do slow the server,
 * its latency shows it.
 *
 * <p>A list of open calls would cost an allocation or a lock. Instead, time is cut into epochs, and
 * the calls that were open at the start of an epoch are counted down as they end. Those left at its
 * end are overtaken. Each epoch starts from the member's exact count, so an error from a race lasts
 * two epochs at most.
 */
final class OpenCalls {
  /** An epoch lasts this many calm latencies, which few calls that are being worked on outlast. */
  private static final float EPOCH_LATENCIES = 20;

  private static final AtomicIntegerFieldUpdater<OpenCalls> STREAMS =
      AtomicIntegerFieldUpdater.newUpdater(OpenCalls.class, "streams");

  private final PoolProfile pool;

  private final Member member;
  private volatile int streams;
  private int overtaken;

  /** When the server last answered, or was last given a call while it had none. */
  long progressAt;

  /** Kept here, beside the other fields that every call writes, so that it costs no cache miss. */
  int unsampledAnswers;

  private long progressAtCall;
  private long triedAtCall;
  private boolean onTrial;

  private boolean hasEpoch;
  private long epochAt;
  private long lastEpochAt;
  private int olderThanEpoch;

  OpenCalls(PoolProfile pool, Member member) {
    this.pool = pool;
    this.member = member;
    noteProgress(pool.now()); // calls may be open already, from before this policy
  }

  int count() {
    return Math.max(0, member.inFlight() - streams - overtaken);
  }

  void onStreams(int change) {
    STREAMS.getAndAdd(this, change);
  }

  /** Returns when the server last made progress, or was last tried for want of any. */
  long triedOrProgressAt() {
    return onTrial ? epochAt : progressAt;
  }

  boolean isLongSilent() {
    return pool.calls - progressAtCall > pool.shortWait;
  }

  /**
   * Returns whether the pool has answered enough calls, since this server last did, for a trial.
   * The first comes when the silence has lasted twice what counts as long, and each doubles the
   * wait.
   */
  boolean isTrialDue() {
    return pool.calls - progressAtCall > 2 * pool.shortWait
        && pool.calls - triedAtCall > triedAtCall - progressAtCall;
  }

  /**
   * Hears that a call has been sent to a silent server. Its answer will overtake all the others.
   */
  void onTrial(long now) {
    triedAtCall = pool.calls;
    onTrial = true;
    startEpoch(now, member.inFlight() - streams - 1);
  }

  /** Hears that a timed call has ended, and returns whether it had been overtaken. */
  boolean onEnd(long startedAt) {
    if (!hasEpoch || startedAt - epochAt >= 0) {
      return false;
    }
    olderThanEpoch = Math.max(0, olderThanEpoch - 1);
    int before = overtaken;
    if (before == 0 || startedAt - lastEpochAt > 0) {
      return false;
    }
    overtaken = before - 1;
    return true;
  }

  /** Hears the answer to a call that was not overtaken, and returns whether it ended a trial. */
  boolean onAnswer(long startedAt, long now) {
    noteProgress(now);
    boolean wasOnTrial = onTrial;
    onTrial = false;
    float length =
        EPOCH_LATENCIES * pool.calmNanos + PoolProfile.NEWS_LATENCIES * (now - startedAt);
    if (!hasEpoch) {
      startEpoch(now, member.inFlight() - streams);
    } else if (startedAt - epochAt >= 0 && (wasOnTrial || (float) (now - epochAt) > length)) {
      overtaken = olderThanEpoch;
      lastEpochAt = epochAt;
      startEpoch(now, member.inFlight() - streams);
    }
    return wasOnTrial;
  }

  private void startEpoch(long now, int open) {
    hasEpoch = true;
    epochAt = now;
    olderThanEpoch = open;
  }

  void noteProgress(long now) {
    progressAt = now;
    progressAtCall = pool.calls;
  }
}
