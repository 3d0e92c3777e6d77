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
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.boundedLoad}. */
public record BoundedLoad(double factor, int floor, Policy child) implements Combinator {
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
    Total total = last == null ? new Total() : last.total;
    Set<OpenCalls> counted =
        pool.available().stream()
            .map(member -> pool.meter(member, total.kind))
            .collect(Collectors.toSet());
    ChildPicker picker = ChildPicker.build(child, pool, last == null ? null : last.child);
    total.countOnly(counted);
    return new BoundedPicker(
        picker, total, factor / MemberArrays.totalWeight(pool.available()), floor);
  }

  /**
   * The calls open on available members. Those on a draining one say nothing about the load to
   * share.
   */
  private static final class Total {
    final AtomicInteger count = new AtomicInteger();
    final MeterKind<OpenCalls> kind = MeterKind.create(member -> new OpenCalls(count));

    private Set<OpenCalls> counted = Set.of();

    void countOnly(Set<OpenCalls> next) {
      counted.stream()
          .filter(meter -> !next.contains(meter))
          .forEach(meter -> meter.setCounted(false));
      next.forEach(meter -> meter.setCounted(true));
      counted = next;
    }
  }

  /**
   * One member's open calls. The lowest bit says whether they are in the total, so no race loses
   * one.
   */
  private static final class OpenCalls implements Meter {
    private final AtomicInteger state = new AtomicInteger();
    private final AtomicInteger total;

    OpenCalls(AtomicInteger total) {
      this.total = total;
    }

    void setCounted(boolean counted) {
      int before = state.getAndUpdate(seen -> counted ? seen | 1 : seen & ~1);
      if (counted != ((before & 1) == 1)) {
        total.addAndGet(counted ? before >> 1 : -(before >> 1));
      }
    }

    @Override
    public void onCallStarted(boolean timed, long nowNanos) {
      if ((state.getAndAdd(2) & 1) == 1) {
        total.incrementAndGet();
      }
    }

    @Override
    public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
      if ((state.getAndAdd(-2) & 1) == 1) {
        total.decrementAndGet();
      }
    }
  }

  private record BoundedPicker(ChildPicker child, Total total, double sharePerWeight, int floor)
      implements Picker, PickFilter {
    @Override
    public @Nullable Member pick(Request request) {
      return pickFrom(child.picker(), request);
    }

    @Override
    public String explain(Member member) {
      return admits(member, Request.any())
          ? child.picker().explain(member)
          : "it has more than its share of the calls in flight";
    }

    @Override
    public boolean admits(Member member, Request request) {
      int inFlight = member.inFlight();
      return inFlight < floor
          || inFlight < (total.count.get() + 1) * sharePerWeight * member.weight();
    }
  }
}
