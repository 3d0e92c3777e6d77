package io.fairlead.picker.internal.basic;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.none}. */
public record NoServer() implements Policy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return request -> null;
  }
}
