package io.fairlead.picker.internal.adaptive;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.adaptive}. */
public record Adaptive() implements Policy {
  /*
   * A server's cost is a product: its latency against the pool's, its load, and a penalty for
   * failures. Every factor is kept as a base-2 logarithm ("bits"), so the product is a sum, powers
   * are multiplications, one very slow call cannot swamp an average, and nothing depends on whether
   * calls take microseconds or seconds.
   *
   *   AdaptivePicker    which servers to compare
   *   AdaptiveMeter     one server's cost, from its LatencyEstimate, its FailureRecord and its calls
   *   PoolProfile       what is normal in the pool, against which each server is judged
   *   ProbeBudget       when a failed server may be tried again
   *
   * Estimates are plain fields, written by whichever thread ends a call. A race loses a sample or
   * mixes two, which an estimate can spare; no value is used unclamped where a stale one could do
   * lasting harm. Whatever fades is worked out from a timestamp when read, so a pick writes nothing.
   *
   * The constants were fitted together in the simulator. After changing one, run the evaluation
   * that docs/adaptive.md describes.
   */

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return new AdaptivePicker(
        pool, previous instanceof AdaptivePicker last ? last.profile : new PoolProfile(pool));
  }
}
