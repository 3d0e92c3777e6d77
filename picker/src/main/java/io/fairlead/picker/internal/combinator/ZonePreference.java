package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.preferZone}. */
public record ZonePreference(String zone, double headroom, Policy child) implements Combinator {
  public ZonePreference {
    if (requireNonNull(zone, "zone").isBlank()) {
      throw new IllegalArgumentException("zone must not be blank, but was " + Checks.quote(zone));
    }
    zone = canonical(zone);
    TierPicker.checkHeadroom(headroom);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return TierPicker.build(
        pool,
        member -> canonical(member.zone()).equals(zone) ? 0 : 1,
        tier -> "everything outside the zone " + Checks.quote(zone),
        headroom,
        Xxh64.hash(zone, 1),
        child,
        previous);
  }

  private static String canonical(String zone) {
    return zone.strip().toLowerCase(Locale.ROOT);
  }
}
