package io.fairlead.health;

import io.fairlead.Backoff;
import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Decides when a polled source looks up next. Not thread-safe.
 *
 * <p>A regular look-up is due an interval after the last answer, and a refresh brings it forward.
 * That is wrong when answers come through a cache: a refresh just before the entry expires would
 * get the old answer, and the new one would wait a whole further interval. So behind a cache a
 * refresh is an extra look-up, and the regular one stays due. A refresh may also refill the cache,
 * and so spoil that regular look-up. One more therefore follows when the refilled entry has
 * expired.
 */
final class PollSchedule {
  private static final Duration SOONEST_REFRESH = Duration.ofSeconds(5);
  private static final Duration FIRST_RETRY = Duration.ofSeconds(1);

  private final Backoff backoff;
  private final @Nullable Duration cacheTime;

  private long lastEndNanos;
  private int failures;

  /** Whether the latest look-up started before any was due. */
  private boolean isRefresh;

  /** When the regular look-up is due. Null once it has started. */
  private @Nullable Long regularNanos;

  /** When the entry that a refresh may have put in the cache expires. Null if there is none. */
  private @Nullable Long followUpNanos;

  /**
   * Creates the schedule of one subscription.
   *
   * @param longestRetry the most that the wait after a failure grows to
   * @param cacheTime how long the supplier may repeat an old answer, or null if it never does
   */
  PollSchedule(Duration longestRetry, @Nullable Duration cacheTime) {
    Duration first = Collections.min(List.of(FIRST_RETRY, longestRetry));
    this.backoff = Backoff.exponential(first, 1.6, longestRetry).withJitter(0);
    this.cacheTime = cacheTime;
  }

  void onStart(long nowNanos) {
    boolean followUp = followUpNanos != null && nowNanos - followUpNanos >= 0;
    if (followUp) {
      followUpNanos = null;
    }
    if (cacheTime == null || (regularNanos != null && nowNanos - regularNanos >= 0)) {
      regularNanos = null;
    }
    isRefresh = regularNanos != null && !followUp;
  }

  void onAnswer(long nowNanos, Duration interval) {
    failures = 0;
    lastEndNanos = nowNanos;
    if (regularNanos == null) {
      regularNanos = nowNanos + interval.toNanos();
    }
    // With an interval no longer than the cache's time, a regular look-up comes soon enough.
    if (isRefresh
        && followUpNanos == null
        && cacheTime != null
        && cacheTime.compareTo(interval) < 0) {
      followUpNanos = nowNanos + cacheTime.toNanos();
    }
  }

  void onFailure(long nowNanos) {
    failures = Math.max(failures, failures + 1); // saturates
    lastEndNanos = nowNanos;
  }

  /** Returns the wait for the next look-up. Call it only after one has ended. */
  Duration untilNext(long nowNanos, boolean refreshWanted) {
    long wait = Math.min(until(regularNanos, nowNanos), until(followUpNanos, nowNanos));
    if (failures > 0 || refreshWanted) {
      // The back-off has no jitter, so nothing here is random.
      Duration pause =
          failures > 0 ? backoff.delay(failures, Randomness.unseeded()) : SOONEST_REFRESH;
      wait = Math.min(wait, until(lastEndNanos + pause.toNanos(), nowNanos));
    }
    return Duration.ofNanos(wait);
  }

  private static long until(@Nullable Long dueNanos, long nowNanos) {
    return dueNanos == null ? Long.MAX_VALUE : Math.max(0, dueNanos - nowNanos);
  }
}
