package io.fairlead;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Decides when one router's calls are hedged. Lock-free.
 *
 * <p>A hedge helps when one server is slow, and harms when all are, because it adds to their
 * queues. The two cases differ in who wins. Past a paused server the hedge nearly always does. In a
 * congested pool the first attempt has a head start, and the hedge mostly loses. So a hedge that
 * loses costs several times as much of the budget, and hedging dies down by itself where it does
 * not pay.
 *
 * <p>More calls may be late than the budget can pay for. If the first to ask got it all, the very
 * slowest would often go without. So part of the budget is held back, and a call that is denied
 * asks again when it is two and four times as late, with access to more of it each time.
 */
@SuppressWarnings("NonAtomicVolatileUpdate") // the estimates can spare a lost sample
final class Hedging {
  // The budget is counted in calls: twenty of them earn one hedge.
  private static final int PRICE = 20;
  private static final int PRICE_OF_LOSING = 4 * PRICE;
  private static final int RESERVE = 10 * PRICE;

  static final int ROUNDS = 3;

  private static final int MOST_SAVED = 100 * PRICE;

  /**
   * The pool is congested while this share of about the last 64 calls were slow enough to hedge.
   */
  private static final double CONGESTED_SHARE = 0.5;

  private static final double LATE_GAIN = 1.0 / 64;
  private static final long OVERLOAD_MEMORY_NANOS = Duration.ofSeconds(1).toNanos();

  private final AtomicInteger saved = new AtomicInteger(RESERVE);

  /**
   * Sets the part of the budget kept for calls that are two or four times as late. It builds up
   * with calls, so that a new router can hedge at once.
   */
  private volatile int heldBack;

  private final long fixedDelayNanos;
  private final @Nullable RecentPercentile percentile;

  // A race on these loses a sample.
  private volatile double lateShare;
  private volatile boolean hasMetOverload;
  private volatile long overloadedAt;

  Hedging(Retry retry) {
    fixedDelayNanos = retry.hedgeDelay.toNanos();
    percentile = retry.hedgePercentile > 0 ? new RecentPercentile(retry.hedgePercentile) : null;
  }

  /** Returns how long a first attempt runs alone, or -1 while that is not known. */
  long delayNanos() {
    return percentile == null ? fixedDelayNanos : percentile.nanos();
  }

  void onCall() {
    if (saved.get() < MOST_SAVED) {
      saved.incrementAndGet();
    }
    if (heldBack < MOST_SAVED) {
      heldBack = heldBack + 1;
    }
  }

  /** Hears how long a call took to get its good answer. */
  void onAnswer(long latencyNanos) {
    long delay = delayNanos();
    lateShare += ((delay >= 0 && latencyNanos > delay ? 1 : 0) - lateShare) * LATE_GAIN;
    if (percentile != null) {
      percentile.record(latencyNanos);
    }
  }

  void onOverload(long now) {
    overloadedAt = now;
    hasMetOverload = true;
  }

  /**
   * Pays for a hedge beside {@code first} in a {@code round} from 0, unless the budget is spent or
   * the pool is congested.
   */
  boolean tryStart(Lease<?> first, int round, long now) {
    AdaptiveLimit limit = first.adaptiveLimit();
    boolean congested =
        lateShare > CONGESTED_SHARE
            || (hasMetOverload && now - overloadedAt < OVERLOAD_MEMORY_NANOS)
            || (limit != null && limit.isCongested());
    int needed =
        round == ROUNDS - 1
            ? PRICE
            : PRICE_OF_LOSING
                + Math.max(0, heldBack - RESERVE) * (ROUNDS - 1 - round) / (ROUNDS + 1);
    return !congested
        && saved.getAndUpdate(calls -> calls >= needed ? calls - PRICE_OF_LOSING : calls) >= needed;
  }

  /** Gives back the price of a hedge that found no server. */
  void refund() {
    saved.addAndGet(PRICE_OF_LOSING);
  }

  /** A hedge pays the price of losing when it starts, so that a burst of them cannot overspend. */
  void onWon() {
    saved.addAndGet(PRICE_OF_LOSING - PRICE);
  }
}
