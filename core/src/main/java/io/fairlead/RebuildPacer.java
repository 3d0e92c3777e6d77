package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Decides when reports of health are turned into a new picker. Used in the control queue, except
 * where a method says otherwise.
 *
 * <p>A build costs time in proportion to the pool. One build for each of n reports would cost n
 * squared, so a large pool gathers reports for a period that also grows with its size. Waiting is
 * safe because {@link MemberCautions} stops calls to a lost member at once. Only the return of a
 * member and the shares of tiers are late.
 *
 * <p>Two things end the wait early. Reports may have changed the state of the whole pool. Or a pick
 * may come during the wait. It starts the rebuild at once, up to four times in a row, so that an
 * isolated change is seen without delay.
 */
final class RebuildPacer {
  /** A pool of up to this many members is rebuilt after every change. */
  static final int SMALL_POOL = 32;

  private static final long PERIOD_NANOS_PER_MEMBER = 100_000;
  private static final long SHORTEST_PERIOD = Duration.ofMillis(50).toNanos();
  private static final long LONGEST_PERIOD = Duration.ofSeconds(1).toNanos();
  private static final int HASTENED_IN_A_ROW = 4;

  /** Builds that are not urgent take at most about a fifth of one processor. */
  private static final int REST_PER_BUILD = 4;

  /** A build is urgent when it would multiply the healthy members by this much. */
  private static final int URGENT_GROWTH = 8;

  private final Time time;
  private final Time.Alarm alarm;
  private final Runnable rebuild;
  private final AtomicBoolean requested = new AtomicBoolean();

  private int lost;
  private int gained;
  private long restNanos;

  /**
   * Limits early rebuilds: each adds one period, and none is allowed while this is over three
   * periods ahead.
   */
  private long hastenedUntil;

  private boolean hasHastened;

  /** {@code rebuild} submits the event that publishes. */
  RebuildPacer(Time time, ControlQueue queue, Runnable rebuild) {
    this.time = time;
    this.alarm = Time.Alarm.weak(time, queue);
    this.rebuild = rebuild;
  }

  void onChange(MemberHealth before, MemberHealth after) {
    if (before.state() != after.state()
        && !after.isHealthy()
        && (before.isHealthy() || !after.isOnTheWay())) {
      lost++;
    }
    if ((after.isHealthy() && !before.isHealthy())
        || (after.reachable() && !before.reachable())
        || (before.draining() && !after.draining())) {
      gained++;
    }
  }

  /** Returns whether some member can take calls that the picker does not know of. */
  boolean hasGains() {
    return gained > 0;
  }

  /** Returns whether the state of the whole pool may differ from {@code published}. */
  boolean isUrgent(PoolAvailability published) {
    int best = published.healthy() > 0 ? published.healthy() : published.onTheWay();
    return (best > 0 && lost >= best) || gained > URGENT_GROWTH * published.healthy();
  }

  /** Has a worker build as soon as it can. Any thread may ask. */
  void rebuildSoon() {
    if (requested.compareAndSet(false, true)) {
      try {
        time.offload(rebuild);
      } catch (RuntimeException | OutOfMemoryError noThread) {
        rebuild.run();
      } catch (Error e) {
        requested.set(false); // the alarm or the next change asks again
        throw e;
      }
    }
  }

  /** Hears that the event from {@link #rebuildSoon} is running, whether or not it finds work. */
  void onRequestServed() {
    requested.set(false);
  }

  boolean isGathering() {
    return alarm.isSet();
  }

  /** Starts the wait, and returns whether a call may cut it short. */
  boolean gather(int members) {
    long period =
        Math.max(
            restNanos,
            Math.min(LONGEST_PERIOD, Math.max(SHORTEST_PERIOD, members * PERIOD_NANOS_PER_MEMBER)));
    alarm.set(Duration.ofNanos(period), this::rebuildSoon);
    long now = time.nanoTime();
    long ahead = hasHastened ? Math.max(0, hastenedUntil - now) : 0;
    if (ahead > (HASTENED_IN_A_ROW - 1) * period) {
      return false;
    }
    hastenedUntil = now + ahead + period;
    hasHastened = true;
    return true;
  }

  /** Hears that a build is about to take in every report so far. */
  void onBuildStarted() {
    alarm.cancel();
    lost = 0;
    gained = 0;
  }

  void onBuildEnded(long tookNanos) {
    restNanos = REST_PER_BUILD * tookNanos;
  }
}
