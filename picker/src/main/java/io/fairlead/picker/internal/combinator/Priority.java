package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.support.Xxh64;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.priority}. */
public record Priority(double headroom, Policy child) implements Combinator {
  private static final long SALT = Xxh64.hash("priority", 0);

  public Priority {
    TierPicker.checkHeadroom(headroom);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return TierPicker.build(
        pool,
        Member::priority,
        tier -> "its tier, priority " + tier + ",",
        headroom,
        SALT,
        child,
        previous);
  }
}
