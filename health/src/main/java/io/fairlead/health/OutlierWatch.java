package io.fairlead.health;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Outcome;
import io.fairlead.Server;
import io.fairlead.Time.Alarm;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;

/**
 * One server's outcomes and ejections. The call path only counts: a success is one striped
 * increment and a read. Counters are never reset, since that would lose racing calls; a sweep
 * subtracts what it saw last time. All other state belongs to the pool's queue.
 */
final class OutlierWatch implements HealthTracker.Watch {
  final String id;
  final HealthTracker.Reporter reporter;
  private final OutlierPool pool;
  private final Alarm comeback;

  private final LongAdder successes = new LongAdder();
  private final AtomicLong failures = new AtomicLong();
  private final AtomicLong failuresInARow = new AtomicLong();

  /** Keeps a flood of failures from queueing more than one event for this server. */
  private final AtomicBoolean accused = new AtomicBoolean();

  private long sweptSuccesses;
  private long sweptFailures;
  private long ejections;
  private boolean outSinceLastSweep;
  private boolean closed;

  OutlierWatch(OutlierPool pool, String id, HealthTracker.Reporter reporter) {
    this.id = id;
    this.pool = pool;
    this.reporter = reporter;
    this.comeback = new Alarm(pool.time, pool.queue);
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos) {
    if (outcome == Outcome.SUCCESS) {
      successes.increment();
      if (failuresInARow.get() != 0) {
        failuresInARow.set(0);
      }
    } else if (outcome == Outcome.FAILURE) {
      onFailure();
    }
  }

  private void onFailure() {
    failures.incrementAndGet();
    long run = failuresInARow.incrementAndGet();
    int limit = pool.rules.consecutiveFailures;
    if (limit != 0 && run >= limit && accused.compareAndSet(false, true)) {
      pool.queue.execute(
          () -> {
            accused.set(false);
            pool.tryEject(this, run == 1 ? "a failure" : run + " failures in a row");
          });
    }
  }

  @Override
  public void onUpdated(Server server) {
    pool.queue.execute(
        () -> {
          if (!closed) {
            pool.list(this);
          }
        });
  }

  @Override
  public void onRemoved() {
    pool.queue.execute(() -> pool.unlist(this));
  }

  @Override
  public void close() {
    pool.queue.execute(
        () -> {
          closed = true;
          pool.unlist(this);
          comeback.cancel();
        });
  }

  // ---- Everything below runs in the pool's queue.

  boolean isOut() {
    return comeback.isSet();
  }

  void eject(String why) {
    Duration base = pool.rules.baseEjectionTime;
    Duration max = pool.rules.maxEjectionTime;
    // The count stops at the longest time-out, so that a long outage is soon forgiven.
    if (base.multipliedBy(ejections).compareTo(max) < 0) {
      ejections++;
    }
    Duration timeOut = Collections.min(List.of(base.multipliedBy(ejections), max));
    outSinceLastSweep = true;
    comeback.set(timeOut, this::comeBack);
    reporter.report(
        ConnectivityState.TRANSIENT_FAILURE, "ejected for " + ReasonText.of(timeOut) + ": " + why);
  }

  private void comeBack() {
    // Calls that ended while it was out are not held against it again.
    failuresInARow.set(0);
    takeSample();
    pool.onReturned(this);
    reporter.report(ConnectivityState.READY, "");
  }

  OutlierPool.Sample takeSample() {
    var sample =
        new OutlierPool.Sample(
            this, successes.sum() - sweptSuccesses, failures.get() - sweptFailures);
    sweptSuccesses += sample.successes();
    sweptFailures += sample.failures();
    return sample;
  }

  void onSwept(boolean healthy) {
    if (healthy && !outSinceLastSweep && ejections > 0) {
      ejections--;
    }
    outSinceLastSweep = false;
  }
}
