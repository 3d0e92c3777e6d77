package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.QuickPolicy;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.none}. */
public record NoServer() implements QuickPolicy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return new Picker() {
      @Override
      public @Nullable Member pick(Request request) {
        return null;
      }

      @Override
      public String explain(Member member) {
        return "the policy offers no server";
      }
    };
  }
}
