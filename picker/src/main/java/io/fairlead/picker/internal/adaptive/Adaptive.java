package io.fairlead.picker.internal.adaptive;

import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.picker.internal.QuickPolicy;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.adaptive}. */
public record Adaptive() implements QuickPolicy {
  /*
   * A pick compares a few servers by how much longer than usual a call would take on each:
   *
   *   cost = slowness + silence + open calls * what one open call costs
   *
   * The unit is the pool's typical latency, so nothing depends on whether calls take microseconds
   * or seconds. The terms are added because a product would charge a distant server twice: once for
   * its latency, and again for the calls that are only travelling. Failure is not a term. A server
   * that fails is benched, and loses to every server that is not, however many calls those have open.
   *
   *   AdaptivePicker    which servers to compare
   *   AdaptiveMeter     one server's cost, from its LatencyEstimate, OpenCalls and FailureRecord
   *   Rank              the order in which servers win
   *   PoolProfile       what is normal in the pool, against which each server is judged
   *   TrialSchedule     when a benched or silent server may be tried again
   *   FreedServers      the servers that have just made room
   *
   * Estimates are plain fields, written by whichever thread ends a call. A race loses a sample or
   * mixes two, and later samples repair that. Each constant has its reason beside it. After changing
   * one, run the evaluation in docs/adaptive.md on the tuning seeds.
   */

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return new AdaptivePicker(
        pool, previous instanceof AdaptivePicker last ? last.profile : new PoolProfile(pool));
  }
}
