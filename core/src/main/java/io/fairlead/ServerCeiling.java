package io.fairlead;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * How many calls at once one server will take from this client, learned from its "overloaded"
 * answers. Part of an {@link AdaptiveLimit}. Lock-free: a race may lose a step, or let one call
 * more through, and the server's next answer corrects that.
 *
 * <p>A limit on the whole pool cannot keep a call off the one server that is full. So when a server
 * refuses a call, its ceiling drops to the calls that it still has. Successes then raise it, more
 * slowly each time that the same level is refused again. A retry stays one step under a level that
 * is being tested, so that a call which was refused once is not used to test a higher level.
 */
final class ServerCeiling {
  private static final float NONE = Float.POSITIVE_INFINITY;
  private static final float FIRST_STEP = 0.1f;
  private static final float SMALLEST_STEP = 0.01f;
  static final long LIFETIME_NANOS = Duration.ofSeconds(10).toNanos();

  /** The open calls that hold a permit. Streams are not among them. */
  final AtomicInteger open = new AtomicInteger();

  /** The calls that are waiting for this server alone, as pinned ones do. */
  final PermitWaiters waiters;

  private volatile float ceiling = NONE;
  private volatile int safe;
  private volatile float step = FIRST_STEP;
  private volatile long refusedAt;

  ServerCeiling(Time time) {
    waiters = new PermitWaiters(time);
  }

  boolean isReached(boolean retry, Time time) {
    float level = ceiling;
    if (level == NONE || open.get() < (retry ? Math.max(safe, (int) level - 1) : (int) level)) {
      return false;
    } else if (time.nanoTime() - refusedAt > LIFETIME_NANOS) {
      ceiling = NONE;
      return false;
    }
    return true;
  }

  /** Hears of a refusal that left {@code stillOpen} calls on the server. */
  void onOverloaded(int stillOpen, long now) {
    float before = ceiling;
    int level = (int) Math.max(1, Math.min(before, stillOpen));
    step =
        before != NONE && level == safe
            ? Math.max(SMALLEST_STEP, Math.min(FIRST_STEP, step / 2))
            : FIRST_STEP;
    safe = level;
    refusedAt = now;
    ceiling = level;
  }

  void onSuccess(int stillOpen) {
    float before = ceiling;
    // Only a server that is kept near its ceiling shows that it can take more.
    if (before != NONE && 2 * (stillOpen + 1) >= (int) before) {
      float after = before + step;
      ceiling = after;
      if ((int) after > (int) before && (int) before > safe) {
        step = Math.min(1, 2 * step); // a level that was being tested has held
      }
    }
  }
}
