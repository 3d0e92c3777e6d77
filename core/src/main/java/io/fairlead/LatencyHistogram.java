package io.fairlead;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.HdrHistogram.AtomicHistogram;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Latencies from a microsecond to an hour, to within about 3%, in 4 KB. Recording is lock-free. */
final class LatencyHistogram {
  private static final long LONGEST_MICROS = TimeUnit.HOURS.toMicros(1);

  private final Histogram micros = new AtomicHistogram(LONGEST_MICROS, 1);

  void record(long nanos) {
    micros.recordValue(Math.min(nanos / 1000, LONGEST_MICROS));
  }

  /** Returns a copy of the sum of {@code parts}, or null if there are none. */
  static @Nullable LatencyHistogram sum(Stream<@Nullable LatencyHistogram> parts) {
    List<LatencyHistogram> present = parts.filter(Objects::nonNull).toList();
    if (present.isEmpty()) {
      return null;
    }
    var sum = new LatencyHistogram();
    present.forEach(part -> part.addTo(sum));
    return sum;
  }

  // Histogram.add copies the total apart from the counts, and they disagree while others record.
  private void addTo(LatencyHistogram sum) {
    long max = micros.getMaxValue();
    for (long value = 0; value <= max; value = micros.nextNonEquivalentValue(value)) {
      long count = micros.getCountAtValue(value);
      if (count > 0) {
        sum.micros.recordValueWithCount(value, count);
      }
    }
  }

  static Optional<Duration> percentile(@Nullable LatencyHistogram histogram, double percentile) {
    Checks.inRange("percentile", percentile, 0, 100);
    if (histogram == null || histogram.micros.getTotalCount() == 0) {
      return Optional.empty();
    }
    Histogram micros = histogram.micros;
    long value = micros.medianEquivalentValue(micros.getValueAtPercentile(percentile));
    return Optional.of(Duration.ofNanos(value * 1000));
  }
}
