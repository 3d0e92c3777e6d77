package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.byMetadata}. */
public record MetadataSelection(String key, Policy child, Policy fallback) implements Combinator {
  public MetadataSelection {
    requireNonNull(key, "key");
    requireNonNull(child, "child");
    requireNonNull(fallback, "fallback");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Selector last = previous instanceof Selector selector ? selector : null;
    return new Selector(
        key,
        ChildPicker.buildAll(
            child,
            pool.groupBy(member -> member.metadata().get(key)),
            last == null ? Map.of() : last.byValue),
        ChildPicker.build(fallback, pool, last == null ? null : last.fallback));
  }

  @Override
  public boolean buildsQuickly() {
    return child.buildsQuickly() && fallback.buildsQuickly();
  }

  private record Selector(String key, Map<String, ChildPicker> byValue, ChildPicker fallback)
      implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      String value = request.attribute(key);
      ChildPicker matching = value == null ? null : byValue.get(value);
      Member member = matching == null ? null : matching.picker().pick(request);
      return member == null ? fallback.picker().pick(request) : member;
    }

    @Override
    public String explain(Member member) {
      String value = member.metadata().get(key);
      return (value == null ? fallback : byValue.getOrDefault(value, fallback))
          .picker()
          .explain(member);
    }
  }
}
