package io.fairlead;

import java.util.concurrent.atomic.LongAdder;

/** What a router counts of whole calls, beyond what members count of attempts. */
final class CallCounters {
  final LongAdder retries = new LongAdder();
  final LongAdder retriesDenied = new LongAdder();
  final LongAdder hedges = new LongAdder();
  final LongAdder hedgesWon = new LongAdder();
  final LongAdder timeouts = new LongAdder();

  /** Adds the counters of what is turned on, or has happened. */
  Stats addTo(Stats stats, Retry retry, boolean hasTimeout) {
    Stats result = stats;
    if (retry.maxAttempts > 1 || retries.sum() > 0) {
      result =
          result
              .withCounter("retries", retries.sum())
              .withCounter("retries.denied", retriesDenied.sum());
    }
    if (retry.hedges() || hedges.sum() > 0) {
      result =
          result.withCounter("hedges", hedges.sum()).withCounter("hedges.won", hedgesWon.sum());
    }
    return hasTimeout || timeouts.sum() > 0
        ? result.withCounter("timeouts", timeouts.sum())
        : result;
  }
}
