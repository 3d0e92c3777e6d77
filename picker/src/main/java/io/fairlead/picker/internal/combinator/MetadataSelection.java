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
public record MetadataSelection(String key, Policy child, Policy fallback) implements Policy {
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
        SubPoolPickers.build(
            child, SubPoolPickers.byMetadata(pool, key), last == null ? Map.of() : last.byValue),
        pool.pickerFor(fallback, last == null ? null : last.fallback));
  }

  private record Selector(String key, Map<String, Picker> byValue, Picker fallback)
      implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      String value = request.attribute(key);
      Picker matching = value == null ? null : byValue.get(value);
      Member member = matching == null ? null : matching.pick(request);
      return member == null ? fallback.pick(request) : member;
    }
  }
}
