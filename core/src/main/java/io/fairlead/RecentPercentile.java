package io.fairlead;

import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;

/** One percentile of recent latencies, to within 13%, never under the true value. Lock-free. */
final class RecentPercentile {
  private static final int STEP_BITS = 3;
  private static final int BUCKETS = Long.SIZE << STEP_BITS;
  private static final int SAMPLES_BETWEEN_UPDATES = 32;

  /** Old samples are halved once there are this many beyond the percentile. */
  private static final int TAIL_SAMPLES = 200;

  private final AtomicIntegerArray counts = new AtomicIntegerArray(BUCKETS);
  private final AtomicInteger samples = new AtomicInteger();
  private final double tailShare;
  private volatile long nanos = -1;

  RecentPercentile(double percentile) {
    tailShare = 1 - percentile / 100;
  }

  /** Returns the percentile, or -1 until there are enough samples to tell. */
  long nanos() {
    return nanos;
  }

  void record(long latencyNanos) {
    counts.incrementAndGet(bucketOf(latencyNanos));
    if (samples.incrementAndGet() % SAMPLES_BETWEEN_UPDATES == 0) {
      update();
    }
  }

  private void update() {
    long total = 0;
    for (int i = 0; i < BUCKETS; i++) {
      total += counts.get(i);
    }
    double tail = (double) total * tailShare;
    if (tail < 1) {
      return;
    }
    int bucket = BUCKETS - 1;
    for (long above = counts.get(bucket); (double) above <= tail && bucket > 0; ) {
      above += counts.get(--bucket);
    }
    nanos = endOf(bucket);
    for (int i = 0; tail >= TAIL_SAMPLES && i < BUCKETS; i++) {
      counts.updateAndGet(i, count -> count / 2);
    }
  }

  private static int bucketOf(long latencyNanos) {
    long value = Math.max(1 << STEP_BITS, Math.min(latencyNanos, Long.MAX_VALUE / 4));
    int shift = Long.SIZE - 1 - Long.numberOfLeadingZeros(value) - STEP_BITS;
    return (shift << STEP_BITS) + (int) (value >> shift) - (1 << STEP_BITS);
  }

  private static long endOf(int bucket) {
    return ((bucket & ((1 << STEP_BITS) - 1)) + (1L << STEP_BITS) + 1) << (bucket >> STEP_BITS);
  }
}
