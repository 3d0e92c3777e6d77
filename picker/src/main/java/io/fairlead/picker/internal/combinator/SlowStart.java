package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.PickFilter;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * See {@code Policies.slowStart}. It turns away some of the child's picks instead of lowering a
 * weight, so it works for a weight of 1 and for a child that ignores weights. Warmth is relative to
 * the warmest member, so servers that start together hold nothing back.
 */
public record SlowStart(Duration window, Policy child) implements Policy {
  private static final double FIRST_SHARE = 0.1;
  private static final int STEPS = 20;

  public SlowStart {
    Checks.positive("window", window);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    RampPicker last = previous instanceof RampPicker picker ? picker : null;
    long now = pool.time().nanoTime();
    var availableSince = new HashMap<Member, Long>();
    var warmth = new HashMap<Member, Double>();
    for (Member member : pool.available()) {
      long since = last == null ? now : last.availableSince.getOrDefault(member, now);
      availableSince.put(member, since);
      double age = (double) (now - since) / window.toNanos();
      if (age < 1) {
        warmth.put(member, Math.max(FIRST_SHARE, age));
      }
    }
    if (!warmth.isEmpty()) {
      pool.rebuildAfter(window.dividedBy(STEPS).plusNanos(1));
      double warmest = warmth.size() < availableSince.size() ? 1 : Collections.max(warmth.values());
      warmth.replaceAll((member, value) -> value / warmest);
      warmth.values().removeIf(value -> value >= 1);
    }
    Picker picker = pool.pickerFor(child, last == null ? null : last.child);
    return new RampPicker(picker, availableSince, warmth, pool.random());
  }

  /** {@code warmth} holds only members that are held back, so at most times it is empty. */
  private record RampPicker(
      Picker child,
      Map<Member, Long> availableSince,
      Map<Member, Double> warmth,
      RandomGenerator random)
      implements Picker, PickFilter {

    @Override
    public @Nullable Member pick(Request request) {
      return warmth.isEmpty() ? child.pick(request) : pickFrom(child, request);
    }

    @Override
    public boolean admits(Member member, Request request) {
      Double share = warmth.get(member);
      return share == null || Fractions.draw(request, member.id().hashCode(), random) < share;
    }
  }
}
