package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.Fractions;
import java.util.concurrent.atomic.AtomicLong;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A rotation for weights that no array could hold. It steps through an alias table by the golden
 * ratio, so shares approach the weights far faster than random draws would.
 */
final class GoldenRatioPicker implements Picker {
  private final AliasTable table;
  private final RandomGenerator random;
  private final AtomicLong cursor;

  GoldenRatioPicker(AliasTable table, RandomGenerator random, @Nullable Picker previous) {
    this.table = table;
    this.random = random;
    this.cursor =
        previous instanceof GoldenRatioPicker last
            ? last.cursor
            : new AtomicLong(random.nextLong());
  }

  @Override
  public @Nullable Member pick(Request request) {
    Member member = table.memberAt(cursor.getAndAdd(Fractions.GOLDEN));
    return request.excludes(member) ? table.draw(request, random) : member;
  }
}
