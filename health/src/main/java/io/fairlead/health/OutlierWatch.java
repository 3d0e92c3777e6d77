package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Outcome;
import io.fairlead.Server;
import io.fairlead.Time.Alarm;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * One server under {@link Outliers}. The call path counts its outcomes, and submits an event to the
 * pool's queue when one of them may change its standing. That queue guards all the rest.
 *
 * <p>A server is IN, OUT or ON_TRIAL. An ejection takes it OUT. When its time is up, or the pool
 * needs it sooner, it goes ON_TRIAL. A success while it is OUT or ON_TRIAL makes it IN, and a
 * failure ON_TRIAL takes it OUT again. Only a call that started after the last such step is a
 * verdict.
 */
final class OutlierWatch implements HealthTracker.Watch {
  enum Standing {
    IN,
    OUT,
    ON_TRIAL
  }

  /** Which rule ejected a server. */
  enum Rule {
    RUN,
    SHARE,
    RATE
  }

  /**
   * Why a server is ejected.
   *
   * @param outright whether it answers no calls, so that the default cap does not bind it
   * @param severity the share of its calls that fail, by which the worst are told
   */
  record EjectionReason(Rule rule, boolean outright, double severity, String why) {}

  final String id;
  final HealthTracker.Reporter reporter;
  final OutlierRecord record = new OutlierRecord();
  final EarlyTrials.Stamps stamps = new EarlyTrials.Stamps();

  /** The server's place in the pool's list, or -1 while it is not listed. */
  int index = -1;

  private final OutlierPool pool;
  private final Alarm comeback;

  private final EventSlot accusation = new EventSlot();

  /** The calls that were open at the last change of standing and have not ended. */
  private final AtomicInteger oldCalls = new AtomicInteger();

  private volatile Standing standing = Standing.IN;
  private volatile long changedAt;
  private volatile long lastFailureStartedAt = OutlierRecord.UNTIMED;
  private volatile boolean ejectedForRun;

  private @Nullable EjectionReason charge;
  private long ejections;
  private long releaseAt;
  private Duration timeOut = Duration.ZERO;
  private boolean outSinceLastSweep;
  private boolean closed;

  OutlierWatch(OutlierPool pool, String id, HealthTracker.Reporter reporter) {
    this.id = id;
    this.pool = pool;
    this.reporter = reporter;
    this.comeback = Alarm.weak(pool.time, pool.queue);
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos) {
    Standing seen = standing;
    if (seen != Standing.IN) {
      boolean verdict =
          isVerdict(latencyNanos) || (outcome == Outcome.SUCCESS && disprovesRun(latencyNanos));
      if (verdict && outcome != Outcome.CANCELLED) {
        onVerdict(seen, outcome == Outcome.SUCCESS);
      }
    } else if (outcome == Outcome.SUCCESS) {
      record.countSuccess();
      int run = record.isTroubled() ? record.endRun(startOf(latencyNanos)) : 0;
      pool.earlyTrials.onSuccess(stamps, latencyNanos, run);
      if (run > 0) {
        pool.earlyTrials.onSetbacks(stamps, run);
      }
    } else if (outcome == Outcome.FAILURE) {
      onFailure(startOf(latencyNanos));
    }
  }

  @Override
  public void onCallOverloaded(long latencyNanos) {
    if (standing == Standing.IN) {
      record.onOverload();
      pool.earlyTrials.onSetbacks(stamps, 1);
    } else if (isVerdict(latencyNanos) && standing == Standing.ON_TRIAL) {
      submit(() -> restore(/* proven= */ false)); // it is alive, and the next sweep judges the rest
    }
  }

  private long startOf(long latencyNanos) {
    return latencyNanos < 0 ? OutlierRecord.UNTIMED : pool.time.nanoTime() - latencyNanos;
  }

  /**
   * Returns whether the call began after the last change of standing. Without a start time, the
   * first {@code oldCalls} to end count as older.
   */
  private boolean isVerdict(long latencyNanos) {
    long sinceChange = latencyNanos < 0 ? 0 : startOf(latencyNanos) - changedAt;
    return sinceChange > 0
        || (oldCalls.getAndUpdate(n -> Math.max(0, n - 1)) == 0 && sinceChange == 0);
  }

  /**
   * A server may have recovered before its timeouts are reported. A success that began after the
   * last failed call proves that.
   */
  private boolean disprovesRun(long latencyNanos) {
    long failedStart = lastFailureStartedAt;
    return ejectedForRun
        && latencyNanos >= 0
        && failedStart != OutlierRecord.UNTIMED
        && startOf(latencyNanos) - failedStart > 0;
  }

  private void onVerdict(Standing seen, boolean succeeded) {
    if (succeeded) {
      record.countSuccess();
      // The others return first, or this server would have all calls and all pins for a moment.
      pool.earlyTrials.onSuccess(stamps, -1, 1);
      submit(() -> restore(/* proven= */ true));
    } else {
      pool.earlyTrials.onFailure(/* trial= */ seen == Standing.ON_TRIAL);
      if (seen == Standing.ON_TRIAL) {
        queueCheck(this::failTrial);
      }
    }
  }

  private void onFailure(long startedAt) {
    int run = record.onFailure(startedAt);
    lastFailureStartedAt = startedAt;
    if (run == 0) {
      pool.earlyTrials.onSetbacks(stamps, 1); // it has answered a later call
      return;
    }
    pool.earlyTrials.onFailureWhileIn(stamps);
    int limit = pool.rules().consecutiveFailures;
    if (limit != 0 && run >= limit) {
      queueCheck(() -> pool.judgeRun(this, Math.max(run, record.run())));
    }
  }

  private void queueCheck(Runnable judgement) {
    accusation.submit(this::submit, judgement);
  }

  @Override
  public void onUpdated(Server server) {
    submit(() -> pool.list(this));
  }

  @Override
  public void onRemoved() {
    submit(() -> pool.unlist(this));
  }

  @Override
  public void close() {
    submit(
        () -> {
          closed = true;
          pool.unlist(this);
          comeback.cancel();
        });
  }

  private void submit(Runnable event) {
    pool.queue.execute(
        () -> {
          if (!closed) {
            event.run();
          }
        });
  }

  // ---- Everything below runs in the pool's queue.

  Standing standing() {
    return standing;
  }

  /**
   * Returns whether the server failed a call that began in {@code span}, and has answered since.
   */
  boolean hasRecoveredFrom(EarlyTrials.Span span) {
    long failedStart = lastFailureStartedAt;
    return standing == Standing.IN
        && record.run() == 0
        && failedStart != OutlierRecord.UNTIMED
        && span.contains(failedStart);
  }

  /** Returns why the server is OUT or ON_TRIAL. */
  EjectionReason charge() {
    return requireNonNull(charge);
  }

  void eject(EjectionReason newCharge) {
    long now = pool.time.nanoTime();
    // A failed early trial only resumes the ejection that it interrupted.
    if (standing != Standing.ON_TRIAL || releaseAt - now <= 0) {
      Duration base = pool.rules().baseEjectionTime;
      Duration max = pool.rules().maxEjectionTime;
      // The count stops at the longest time-out, so that a long outage is soon forgiven.
      if (base.multipliedBy(ejections).compareTo(max) < 0) {
        ejections++;
      }
      timeOut = Collections.min(List.of(base.multipliedBy(ejections), max));
      releaseAt = now + timeOut.toNanos();
    }
    charge = newCharge;
    ejectedForRun = standing == Standing.IN && newCharge.rule == Rule.RUN;
    outSinceLastSweep = true;
    enter(Standing.OUT);
    long failedStart = lastFailureStartedAt;
    if (ejectedForRun && failedStart != OutlierRecord.UNTIMED) {
      pool.earlyTrials.onRun(new EarlyTrials.Span(failedStart - (now - failedStart), now));
    }
    comeback.set(Duration.ofNanos(releaseAt - now), this::release);
    reporter.report(
        ConnectivityState.TRANSIENT_FAILURE,
        "ejected for " + ReasonText.of(timeOut) + ": " + newCharge.why);
    reporter.reportOnTrial(false);
  }

  /** Lets the server back, on trial if the settings allow trials. */
  void release() {
    if (standing == Standing.OUT && pool.rules().consecutiveFailures != 0) {
      comeback.cancel();
      record.startAfresh();
      enter(Standing.ON_TRIAL);
      reporter.reportOnTrial(true);
      reporter.report(ConnectivityState.READY, "");
    } else if (standing == Standing.OUT) {
      restore(/* proven= */ false);
    }
  }

  /**
   * Lets the server back with no trial. If it has answered before its time was up, this ejection
   * does not lengthen the next.
   */
  void restore(boolean proven) {
    if (standing == Standing.IN) {
      return;
    } else if (proven && releaseAt - pool.time.nanoTime() > 0) {
      ejections = Math.max(0, ejections - 1);
      pool.earlyTrials.onEarlyReturn();
    }
    comeback.cancel();
    if (standing == Standing.OUT) {
      record.startAfresh();
    }
    enter(Standing.IN);
    reporter.reportOnTrial(false);
    reporter.report(ConnectivityState.READY, "");
  }

  private void failTrial() {
    if (standing != Standing.ON_TRIAL) {
      return;
    }
    EjectionReason old = charge();
    if (!pool.tryEject(
        this,
        new EjectionReason(
            old.rule, old.outright, old.severity, "it failed again on its return"))) {
      restore(/* proven= */ false);
    }
  }

  private void enter(Standing next) {
    changedAt = pool.time.nanoTime();
    oldCalls.set(reporter.inFlight());
    standing = next;
    pool.onStandingChanged(this);
  }

  /** Only an interval with a success and no fault earns forgiveness. */
  void onSwept(boolean earnedForgiveness) {
    if (earnedForgiveness && !outSinceLastSweep && ejections > 0) {
      ejections--;
    }
    outSinceLastSweep = false;
  }
}
