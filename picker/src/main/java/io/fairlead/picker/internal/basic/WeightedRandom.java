package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.QuickPolicy;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.random}. */
public record WeightedRandom() implements QuickPolicy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return new RandomPicker(AliasTable.of(pool), pool.random());
  }

  record RandomPicker(AliasTable table, RandomGenerator random) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      return table.draw(request, random);
    }
  }
}
