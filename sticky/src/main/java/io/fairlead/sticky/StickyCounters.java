package io.fairlead.sticky;

import io.fairlead.Stats;
import io.fairlead.StickyIndex;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;

/** What a {@link StickyRouter} counts. */
final class StickyCounters {
  final LongAdder hits = new LongAdder();
  final LongAdder claims = new LongAdder();
  final LongAdder moves = new LongAdder();
  final LongAdder detours = new LongAdder();
  final LongAdder errors = new LongAdder();

  Stats addTo(Stats below, StickyIndex index) {
    Stats stats =
        below
            .withCounter("sticky.hits", hits.sum())
            .withCounter("sticky.claims", claims.sum())
            .withCounter("sticky.moves", moves.sum())
            .withCounter("sticky.evictions", 0)
            .withCounter("sticky.detours", detours.sum())
            .withCounter("sticky.errors", errors.sum());
    for (var counter : new TreeMap<>(index.counters()).entrySet()) {
      stats = stats.withCounter("sticky." + counter.getKey(), counter.getValue());
    }
    return stats;
  }
}
