package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Request;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.PickFilter;
import io.fairlead.support.Checks;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.boundedLoad}. */
public record BoundedLoad(double factor, int floor, Policy child) implements Policy {
  public static final double DEFAULT_FACTOR = 1.25;
  public static final int DEFAULT_FLOOR = 8;

  public BoundedLoad {
    Checks.inRange("factor", factor, 1, Double.MAX_VALUE);
    Checks.atLeast("floor", floor, 0);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    BoundedPicker last = previous instanceof BoundedPicker picker ? picker : null;
    TotalInFlight total = last == null ? new TotalInFlight() : last.total;
    pool.available().forEach(member -> pool.meter(member, total.kind));
    return new BoundedPicker(
        pool.pickerFor(child, last == null ? null : last.child),
        total,
        factor / MemberArrays.totalWeight(pool.available()),
        floor);
  }

  /** One meter for all members. */
  private static final class TotalInFlight implements Meter {
    final AtomicInteger count = new AtomicInteger();
    final MeterKind<Meter> kind = MeterKind.create(member -> this);

    @Override
    public void onCallStarted(boolean timed, long nowNanos) {
      count.incrementAndGet();
    }

    @Override
    public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
      count.decrementAndGet();
    }
  }

  private record BoundedPicker(Picker child, TotalInFlight total, double sharePerWeight, int floor)
      implements Picker, PickFilter {

    @Override
    public @Nullable Member pick(Request request) {
      return pickFrom(child, request);
    }

    @Override
    public boolean admits(Member member, Request request) {
      int inFlight = member.inFlight();
      return inFlight < floor
          || inFlight < (total.count.get() + 1) * sharePerWeight * member.weight();
    }
  }
}
