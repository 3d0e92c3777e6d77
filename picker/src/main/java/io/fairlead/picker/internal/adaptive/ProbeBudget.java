package io.fairlead.picker.internal.adaptive;

/**
 * Limits the calls that {@link Adaptive} loses to finding out whether a failed server is back.
 * Successes earn probes, and only a probe that does not succeed is spent, so the loss is a small
 * share of traffic however many servers are down.
 */
final class ProbeBudget {
  /** The successes that earn one probe. */
  private static final float PROBE_PRICE = 3000f;

  /** A call quicker than this earns less in proportion, since beside it a failure hurts more. */
  private static final float QUICK_NANOS = 1e7f;

  private static final float MOST_PROBES = 1.5f;
  private static final float MOST_OWED = 16f;

  private float probes;

  boolean canProbe() {
    return probes >= 1;
  }

  void add(float count) {
    probes = FastLog2.clamp(probes + count, -MOST_OWED, MOST_PROBES);
  }

  /** Hears of {@code successes}, whose latency is 0 or less if it is not known. */
  void earn(float successes, long latencyNanos) {
    float each = latencyNanos > 0 ? FastLog2.min(1, (float) latencyNanos / QUICK_NANOS) : 1;
    add(successes * each / PROBE_PRICE);
  }
}
