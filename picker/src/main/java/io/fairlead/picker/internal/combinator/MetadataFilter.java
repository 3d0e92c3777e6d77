package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.where}. */
public record MetadataFilter(String key, String value, Policy child) implements Combinator {
  public MetadataFilter {
    requireNonNull(key, "key");
    requireNonNull(value, "value");
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Pool matching = pool.narrow(this::matches);
    return new FilteredPicker(
        this,
        ChildPicker.build(
            child, matching, previous instanceof FilteredPicker last ? last.child : null));
  }

  private boolean matches(Member member) {
    return value.equals(member.metadata().get(key));
  }

  private record FilteredPicker(MetadataFilter filter, ChildPicker child) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      return child.picker().pick(request);
    }

    @Override
    public String explain(Member member) {
      return filter.matches(member)
          ? child.picker().explain(member)
          : "its " + Checks.quote(filter.key) + " is not " + Checks.quote(filter.value);
    }
  }
}
