package io.fairlead.picker.internal.adaptive;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Pool.Meter;
import java.util.Locale;

/** Hears one server's calls for {@link Adaptive}, and says what one more would cost. */
final class AdaptiveMeter implements Meter {
  /** The latencies that a failure is held to cost, beside measured queueing or other failures. */
  private static final float FAILURE_COST = 13;

  /** An overloaded server is avoided for this share of the calls since it began to say so. */
  private static final float OVERLOAD_BACKOFF = 0.25f;

  /** Silence counts once for each open call, up to this many, since a burst is silent together. */
  private static final int MOST_WITNESSES = 3;

  /** The calls that a server is given to warm up, however slow it is. */
  private static final int WARM_UP_CALLS = 500;

  /**
   * A warming server is offered one in this many of its share, or a very cold one would not warm.
   */
  private static final float MOST_WARM_UP_CUT = 4;

  /** Answers that follow each other more closely are sampled, so threads seldom share a write. */
  private static final long SAMPLE_GAP_NANOS = 5_000;

  /** One answer in this many is a sample in any case. */
  private static final int MOST_UNSAMPLED = 16;

  final Member member;
  final OpenCalls open;
  private final PoolProfile pool;
  private final LatencyEstimate latency;
  private final FailureRecord failures;

  /** The member's place in the latest picker. */
  private int index;

  /** The last build in which the member was available. */
  private int build;

  /** The share of its listed weight that the server's latency bears out. */
  float trust = 1;

  /** The share of recent answers that came with no latency, such as a quick "bad request". */
  float quickNoRate;

  /** 0 once the server has answered since it last said "overloaded". */
  private long overloadedUntilCall;

  private long overloadedSinceCall;
  private int warmUpCalls;
  private long warmUpAt;

  AdaptiveMeter(PoolProfile pool, Member member) {
    this.pool = pool;
    this.member = member;
    this.open = new OpenCalls(pool, member);
    this.latency = new LatencyEstimate(pool);
    this.failures = new FailureRecord(pool);
  }

  /** Hears that the server is available in the build under way. */
  void onBuild(int index) {
    this.index = index;
    trust = FastLog2.max(trust, pool.leastWeight / member.weight());
    boolean joins = build != pool.builds - 1 && pool.calls > 0;
    build = pool.builds;
    if (joins) {
      startWarmUp(pool.now());
      if (failures.benched) {
        pool.trials.open(); // discovery or a tracker says that the server is back
      }
    }
  }

  /** Returns what a call would cost if the server had none open. */
  float baseCost(int standing, long now) {
    return latency.cost(now) + (standing == Rank.GOOD ? 0 : failureCost());
  }

  /**
   * Returns what {@code calls} open calls add to that, where they weigh as much as {@code load}
   * would on a server of the mean weight. It is never negative.
   */
  float loadCost(int calls, float load, long now) {
    return pool.callCost * load * latency.countedShare
        + Math.max(0, silence(calls, now) - PoolProfile.NEWS_LATENCIES);
  }

  /** Returns the time since the server made progress, in the gaps expected between its answers. */
  private float silence(int calls, long now) {
    float latencies = (float) (now - open.progressAt) * Math.min(pool.pace, latency.pace);
    return latencies * Math.min(calls, MOST_WITNESSES);
  }

  /**
   * Returns the server's standing in a {@link Rank}. A benched server whose last failure came alone
   * may only be flaky. It is used again while calls queue for longer than its failures would cost,
   * though never for a stream.
   */
  int standing(boolean stream) {
    if (failures.benched && failures.isDown()) {
      return Rank.DOWN;
    } else if (isOverloaded()) {
      return Rank.OVERLOADED;
    }
    boolean avoided = failures.benched && (stream || failureCost() > pool.congestion);
    return avoided ? Rank.FLAKY : Rank.GOOD;
  }

  /** Returns whether enough calls have been timed to show that the server is not slow. */
  boolean isProven() {
    return latency.isSettled() && !latency.isClearlySlow();
  }

  boolean isBenched() {
    return failures.benched;
  }

  private float failureCost() {
    return FAILURE_COST * failures.recentRate;
  }

  /**
   * Returns whether the server should get a call that its cost would not win, as a trial or to warm
   * up. A warming server that is three times slower than the pool gets a third of its share.
   */
  boolean claimsCall(boolean stream, int calls, float chance, long now) {
    if (failures.benched) {
      return calls == 0 && (pool.trials.isOpen() || failures.isForgotten(now));
    } else if (stream) {
      return false;
    } else if (isOverdue(calls, now)) {
      return isSilentTrialDue(now);
    }
    return isWarmingUp(now)
        && calls <= pool.load
        && chance * Math.min(1 + latency.slowness(), MOST_WARM_UP_CUT) < 1
        && !isOverloaded();
  }

  /** Returns whether the server has {@code calls} open, and should have answered one by now. */
  boolean isOverdue(int calls, long now) {
    return calls > 0 && silence(1, now) > PoolProfile.NEWS_LATENCIES;
  }

  private boolean isSilentTrialDue(long now) {
    return (pool.trials.isOpen() && open.isTrialDue())
        || now - open.triedOrProgressAt() > PoolProfile.FORGET_NANOS;
  }

  private boolean isWarmingUp(long now) {
    return warmUpCalls > 0 && now - warmUpAt < PoolProfile.FORGET_NANOS;
  }

  /** When its wait is over, the server gets one call at a time until it answers one. */
  private boolean isOverloaded() {
    return overloadedUntilCall != 0 && (pool.calls < overloadedUntilCall || open.count() > 0);
  }

  /** See {@link io.fairlead.Picker#explain}. */
  String explain() {
    long now = pool.now();
    int calls = open.count();
    if (failures.benched) {
      return String.format(
          Locale.ROOT,
          "its calls failed; the next trial of a failed server is in at most %,.0f calls",
          Math.ceil(FastLog2.max(1, pool.trials.callsLeft())));
    } else if (isOverdue(calls, now) && open.isLongSilent()) {
      return "no answer for " + millis((float) (now - open.progressAt)) + ", with calls open";
    } else if (isOverloaded()) {
      return "it said that it was overloaded";
    } else if (latency.isClearlySlow()) {
      return (isWarmingUp(now) ? "warming up, and " : "")
          + "its calls took about "
          + millis(1 / latency.pace)
          + ", which is slow for this pool";
    } else if (trust < 0.5f) {
      return String.format(
          Locale.ROOT, "slow at its full weight, so it counts as %.1f", trust * member.weight());
    }
    return "";
  }

  private static String millis(float nanos) {
    return String.format(Locale.ROOT, nanos < 1e7 ? "%.2f ms" : "%,.0f ms", nanos / 1e6);
  }

  @Override
  public void onCallStarted(boolean timed, long nowNanos) {
    if (failures.benched && pool.trials.isOpen()) {
      pool.trials.postpone();
    }
    if (!timed && pool.timed) {
      open.onStreams(1);
      return;
    }
    int others = open.count() - 1;
    if (others <= 0) {
      open.noteProgress(nowNanos);
    } else if (!failures.benched && isOverdue(others, nowNanos)) {
      if (isSilentTrialDue(nowNanos)) {
        pool.trials.postpone();
        open.onTrial(nowNanos);
      } else {
        pool.trials.onCallAtRisk();
      }
    }
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
    boolean telling = leave(latencyNanos, nowNanos);
    if (outcome == Outcome.SUCCESS) {
      if (quickNoRate > 0) {
        quickNoRate = Averages.decay(quickNoRate, Averages.RECENT);
      }
      onAnswer(latencyNanos, nowNanos, telling, /* showsSpeed= */ telling);
      return;
    }
    if (outcome == Outcome.FAILURE) {
      long now = latencyNanos >= 0 ? nowNanos : pool.now();
      failures.onFailure(
          now - Math.max(0, latencyNanos),
          now,
          /* silent= */ latencyNanos >= 0 && open.isLongSilent());
    }
    if (telling) {
      latency.addLowerBound(latencyNanos, nowNanos);
    }
  }

  @Override
  public void onSuccessWithoutLatency(long latencyNanos, long nowNanos) {
    quickNoRate = Averages.toward(quickNoRate, 1, Averages.RECENT);
    onAnswer(latencyNanos, nowNanos, leave(latencyNanos, nowNanos), /* showsSpeed= */ false);
  }

  @Override
  public void onCallOverloaded(long latencyNanos, long nowNanos) {
    leave(latencyNanos, nowNanos);
    long calls = ++pool.calls;
    if (overloadedUntilCall == 0) {
      overloadedSinceCall = calls;
    }
    float backoff =
        FastLog2.min(OVERLOAD_BACKOFF * (calls - overloadedSinceCall), TrialSchedule.MOST_CALLS);
    overloadedUntilCall = calls + Math.max(pool.shortWait, (long) backoff);
    pool.trials.onCallAtRisk();
    trust = FastLog2.max(pool.leastWeight / member.weight(), trust * (1 - Averages.RECENT));
  }

  /**
   * Returns whether the call was timed and not overtaken, so that its length tells of the server.
   */
  private boolean leave(long latencyNanos, long now) {
    if (latencyNanos >= 0) {
      return !open.onEnd(now - latencyNanos);
    } else if (pool.timed) {
      open.onStreams(-1);
    }
    return false;
  }

  private void onAnswer(long latencyNanos, long nowNanos, boolean telling, boolean showsSpeed) {
    boolean timed = latencyNanos >= 0;
    long now = timed || !pool.timed ? nowNanos : pool.now();
    long startedAt = now - Math.max(0, latencyNanos);
    if (failures.onSuccess(startedAt)) {
      pool.trials.open();
      startWarmUp(now); // it may have restarted
    }
    if (telling && open.onAnswer(startedAt, now)) {
      pool.trials.open();
    }
    if (overloadedUntilCall != 0) {
      overloadedUntilCall = 0;
    }
    int answers = ++open.unsampledAnswers;
    long gap = now - pool.sampledAt;
    // A clock that has not moved is coarse or simulated, and is no sign of a high rate.
    boolean crowded = !pool.timed || (gap != 0 && Math.abs(gap) < SAMPLE_GAP_NANOS);
    if (crowded && answers < MOST_UNSAMPLED) {
      return;
    }
    open.unsampledAnswers = 0;
    if (warmUpCalls > 0) {
      warmUpCalls -= answers;
    }
    pool.sampledAt = now;
    pool.onAnswers(answers, failures.loneRate);
    float load = open.count() * latency.countedShare * pool.meanWeight / (member.weight() * trust);
    if (showsSpeed) {
      latency.add(latencyNanos, load, now);
      reviseTrust();
    }
    if (load <= pool.load && (showsSpeed || !pool.timed)) {
      pool.freed.push(index);
    }
  }

  /**
   * Lowers the weight of a heavy server while it is slower than the pool, and restores it after.
   */
  private void reviseTrust() {
    float least = pool.leastWeight / member.weight();
    if (least < 1) {
      trust =
          FastLog2.clamp(
              trust * FastLog2.exp(-Averages.RECENT * latency.bitsPastAlike()), least, 1);
    }
  }

  private void startWarmUp(long now) {
    warmUpCalls = WARM_UP_CALLS;
    warmUpAt = now;
  }
}
