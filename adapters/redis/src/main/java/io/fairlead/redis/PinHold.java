package io.fairlead.redis;

import io.fairlead.Time;
import java.time.Duration;

/** Keeps one expiring pin alive while a call is open on it. Running it ends the hold. */
final class PinHold implements Runnable {
  /** A call shorter than this share of the idle time is not worth a renewal at its end. */
  private static final int NEGLIGIBLE = 100;

  /** A renewal may fail, so there are several in each idle time. */
  private static final int RENEWALS_PER_IDLE_TIME = 3;

  private final Time time;
  private final Duration idleTime;
  private final Runnable renew;
  private final long startedAt;
  private volatile Time.Timer timer;
  private volatile boolean ended;

  PinHold(Time time, Duration idleTime, Runnable renew) {
    this.time = time;
    this.idleTime = idleTime;
    this.renew = renew;
    this.startedAt = time.nanoTime();
    this.timer = nextRenewal();
  }

  private Time.Timer nextRenewal() {
    return time.schedule(
        idleTime.dividedBy(RENEWALS_PER_IDLE_TIME),
        () -> {
          if (!ended) {
            timer = nextRenewal();
            renew.run();
          }
        });
  }

  @Override
  public void run() {
    ended = true;
    timer.cancel();
    if (time.nanoTime() - startedAt > idleTime.toNanos() / NEGLIGIBLE) {
      renew.run(); // the idle time starts now
    }
  }
}
