package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.PickFilter;
import io.fairlead.picker.internal.adaptive.Adaptive;
import io.fairlead.picker.internal.basic.LeastRequest;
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
public record SlowStart(Duration window, Policy child) implements Combinator {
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
    var starts = new RampStarts(pool, last == null ? null : last.starts, now, window.toNanos());
    var warmth = new HashMap<Member, Double>();
    for (Member member : pool.available()) {
      double age = (double) (now - starts.of(member)) / window.toNanos();
      if (age < 1) {
        warmth.put(member, Math.max(FIRST_SHARE, age));
      }
    }
    if (!warmth.isEmpty()) {
      pool.rebuildAfter(window.dividedBy(STEPS).plusNanos(1));
      double warmest =
          warmth.size() < pool.available().size() ? 1 : Collections.max(warmth.values());
      warmth.replaceAll((member, value) -> value / warmest);
      warmth.values().removeIf(value -> value >= 1);
    }
    return new RampPicker(
        ChildPicker.build(child, pool, last == null ? null : last.child),
        starts,
        warmth,
        new RampPace(pool, warmth, last == null ? null : last.pace),
        mayFollowKeys(child),
        pool.random());
  }

  private static boolean mayFollowKeys(Policy policy) {
    return policy instanceof Combinator combinator
        ? mayFollowKeys(combinator.child())
        : !(policy instanceof Adaptive || policy instanceof LeastRequest);
  }

  /** {@code warmth} holds only members that are held back, so at most times it is empty. */
  private record RampPicker(
      ChildPicker child,
      RampStarts starts,
      Map<Member, Double> warmth,
      RampPace pace,
      boolean followsKeys,
      RandomGenerator random)
      implements Picker, PickFilter {
    @Override
    public @Nullable Member pick(Request request) {
      if (warmth.isEmpty()) {
        return child.picker().pick(request);
      }
      Member member = pickFrom(child.picker(), request);
      if (member != null && isPaced(request)) {
        pace.onPicked(member);
      }
      return member;
    }

    @Override
    public boolean admits(Member member, Request request) {
      Double share = warmth.get(member);
      return share == null
          || (Fractions.draw(request, member.id().hashCode(), random) < share
              && (!isPaced(request) || pace.isDue(member)));
    }

    /** A key under a hash policy must get the same answer every time, so only its hash decides. */
    private boolean isPaced(Request request) {
      return !followsKeys || !request.hasHash();
    }

    @Override
    public String explain(Member member) {
      Double share = warmth.get(member);
      return share == null
          ? child.picker().explain(member)
          : "it is warming up, at " + Math.round(100 * share) + "% of its share";
    }
  }
}
