package io.fairlead.micrometer;

import io.fairlead.ConnectivityState;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.micrometer.core.instrument.Clock;
import java.time.Duration;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Lets all the gauges of a scrape share one {@link Router#stats}, summed once. Thread-safe. */
final class StatsCache {
  private final Router<?> router;
  private final Clock clock;
  private final long maxAgeNanos;
  private @Nullable Summary summary;
  private long takenAt;
  private Consumer<Set<String>> onNewCounters = names -> {};

  StatsCache(Router<?> router, Clock clock, Duration maxAge) {
    this.router = router;
    this.clock = clock;
    this.maxAgeNanos = maxAge.toNanos();
  }

  synchronized void onNewCounters(Consumer<Set<String>> action) {
    onNewCounters = action;
  }

  synchronized Summary get() {
    if (summary == null || clock.monotonicTime() - takenAt >= maxAgeNanos) {
      Summary before = summary;
      summary = new Summary(router.stats());
      if (before == null || !before.counters.keySet().containsAll(summary.counters.keySet())) {
        onNewCounters.accept(summary.counters.keySet());
      }
      takenAt = clock.monotonicTime(); // afterwards, or slow stats would be stale on arrival
    }
    return summary;
  }

  /** The numbers that gauges read. It keeps no row, since a row may hold a histogram. */
  static final class Summary {
    final int inFlight;
    final long overloads;
    final Map<String, Long> counters;
    final Map<ConnectivityState, Integer> serversByState = new EnumMap<>(ConnectivityState.class);
    final Map<String, Integer> ejectedByTracker = new HashMap<>();
    final Map<String, Integer> inFlightById = new HashMap<>();

    private Summary(Stats stats) {
      inFlight = stats.inFlight();
      overloads = stats.overloads();
      counters = stats.counters();
      for (Stats.Row row : stats.rows()) {
        serversByState.merge(row.state(), 1, Integer::sum);
        if (row.state() == ConnectivityState.TRANSIENT_FAILURE) {
          ejectedByTracker.merge(row.tracker(), 1, Integer::sum);
        }
        if (row.inFlight() > 0) {
          inFlightById.merge(
              row.id(), row.inFlight(), Integer::sum); // a group may list an id twice
        }
      }
    }
  }
}
