package io.fairlead.picker.internal.adaptive;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Pool.Meter;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;

/** Hears one server's calls for {@link Adaptive}, and says what one more would cost, in bits. */
final class AdaptiveMeter implements Meter {
  static final float LOAD_POWER = 1.5f;

  /** Open calls are overdue after this many of the usual gaps between answers. */
  private static final float OVERDUE_GAPS = 3f;

  /** Bounded, so that one very long call does not take a server out for as long as it lasts. */
  private static final float MOST_OVERDUE_BITS = 5f;

  /** How much of a call in flight is written off as it nears its expected end. */
  private static final float NEARLY_DONE = 0.3f;

  /** A penalty above this keeps calls away, so that trying the server takes a probe. */
  private static final float SUSPECT_BITS = 0.5f;

  private static final int MOST_UNREPORTED = 16;

  private static final AtomicIntegerFieldUpdater<AdaptiveMeter> TIMED_CALLS =
      AtomicIntegerFieldUpdater.newUpdater(AdaptiveMeter.class, "timedCalls");

  final Member member;

  /** The member's place in the latest picker. */
  int index;

  private final PoolProfile pool;
  private final LatencyEstimate latency;
  private final FailureRecord failures;

  /** Open calls that are not streams, which may be silent for as long as they like. */
  private volatile int timedCalls;

  private long progressAt;
  private boolean probing;
  private boolean prepaid;
  private int unreported;

  AdaptiveMeter(PoolProfile pool, Member member) {
    this.pool = pool;
    this.member = member;
    this.latency = new LatencyEstimate(pool);
    this.failures = new FailureRecord(pool);
  }

  /** Returns the cost of one more call, if the server is counted as having {@code load} open. */
  float cost(float load, long now) {
    int open = timedCalls;
    float slowness = latency.excess(/* awaited= */ open > 0, now);
    float remaining = load;
    if (open > 0) {
      float gaps = FastLog2.max(0, (float) (now - progressAt)) * open * pool.pace;
      if (gaps > OVERDUE_GAPS) {
        float overdue = FastLog2.log(gaps * (1 / OVERDUE_GAPS));
        slowness = FastLog2.max(slowness, FastLog2.min(MOST_OVERDUE_BITS, overdue));
      } else {
        remaining *= 1 - NEARLY_DONE * FastLog2.min(1, gaps) / open;
      }
    }
    float cost = slowness + LOAD_POWER * FastLog2.log(1 + remaining);
    float penalty = failures.penalty(now);
    boolean waived = penalty == 0 || (member.inFlight() == 0 && pool.probes.canProbe());
    // A failure is less to fear beside a success that would wait in a long queue.
    return waived ? cost : cost + FastLog2.max(0, penalty - pool.congestion);
  }

  /** Returns whether nothing counts against the server, which takes no clock to tell. */
  boolean isIdleAndOrdinary() {
    return member.inFlight() == 0 && !failures.hasPenalty() && !latency.wasSlow();
  }

  boolean isSuspect(long now) {
    return failures.penalty(now) > SUSPECT_BITS;
  }

  @Override
  public void onCallStarted(boolean timed, long nowNanos) {
    if (timed && TIMED_CALLS.getAndIncrement(this) == 0) {
      progressAt = nowNanos;
    }
    if (failures.hasPenalty()
        && !probing
        && pool.probes.canProbe()
        && isSuspect(timed ? nowNanos : pool.now())) {
      probing = true;
      // It may be a black hole, and other servers must not be probed on the same credit meanwhile.
      prepaid = failures.failedLast();
      pool.probes.add(prepaid ? -1 : 0);
    }
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
    boolean timed = latencyNanos >= 0;
    if (timed) {
      TIMED_CALLS.getAndDecrement(this);
    }
    if (probing) {
      probing = false;
      pool.probes.add((prepaid ? 1 : 0) - (outcome == Outcome.SUCCESS ? 0 : 1));
    }
    if (outcome == Outcome.SUCCESS) {
      onSuccess(latencyNanos, nowNanos);
      return;
    }
    if (outcome == Outcome.FAILURE) {
      long now = timed ? nowNanos : pool.now();
      failures.onFailure(now - Math.max(0, latencyNanos), now);
    }
    if (timed) {
      latency.addLowerBound(latencyNanos, nowNanos);
    }
  }

  private void onSuccess(long latencyNanos, long now) {
    if (failures.isDown()) {
      pool.probes.add(1); // servers that fail together tend to come back together
    }
    failures.onSuccess();
    boolean timed = latencyNanos >= 0;
    int count = unreported + 1;
    boolean reports = count >= MOST_UNREPORTED || (timed && pool.wantsSample(now));
    unreported = reports ? 0 : count;
    if (reports) {
      pool.onSuccesses(this, count, latencyNanos, failures.longRunShare());
    }
    if (!timed) {
      return;
    }
    progressAt = now;
    if (reports) {
      pool.onSample(FastLog2.ofNanos(latencyNanos), now);
      latency.add(latencyNanos, now, /* teachesPool= */ true);
      pool.onLead(-latency.excess(/* awaited= */ false, now));
    } else if (latency.wantsSample(now)) {
      latency.add(latencyNanos, now, /* teachesPool= */ false);
    }
  }
}
