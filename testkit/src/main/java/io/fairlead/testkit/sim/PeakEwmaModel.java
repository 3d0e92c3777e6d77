package io.fairlead.testkit.sim;

import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Time;
import org.jspecify.annotations.Nullable;

/** One server's latency under {@link Baselines#peakEwma}. A race may lose a sample. */
final class PeakEwmaModel implements Meter {
  private static final MeterKind<PeakEwmaModel> KIND =
      MeterKind.create(member -> new PeakEwmaModel());
  private static final double DECAY_NANOS = 10e9;

  /** Keeps calls off a server whose first answer is still awaited. */
  private static final double UNPROVEN = 0x1p47;

  private volatile double latency;
  private volatile long observedAt;

  static Picker build(Pool pool, @Nullable Picker previous) {
    Time time = pool.time();
    return new BetterOfTwo(
        pool,
        member -> {
          PeakEwmaModel meter = pool.meter(member, KIND);
          return () -> meter.cost(member.inFlight(), time.nanoTime());
        });
  }

  double cost(int inFlight, long now) {
    observe(0, now); // as in the original, a look decays the latency toward zero
    return latency == 0 && inFlight > 0 ? UNPROVEN + inFlight : latency * (inFlight + 1);
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
    if (latencyNanos >= 0) {
      observe((double) latencyNanos, nowNanos);
    }
  }

  private void observe(double sample, long now) {
    double kept = StrictMath.exp((double) -Math.max(0, now - observedAt) / DECAY_NANOS);
    double before = latency;
    latency = sample > before ? sample : before * kept + sample * (1 - kept);
    observedAt = now;
  }
}
