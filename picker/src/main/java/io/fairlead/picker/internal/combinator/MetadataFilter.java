package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.where}. */
public record MetadataFilter(String key, String value, Policy child) implements Policy {
  public MetadataFilter {
    requireNonNull(key, "key");
    requireNonNull(value, "value");
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return pool.narrow(member -> value.equals(member.metadata().get(key)))
        .pickerFor(child, previous);
  }
}
