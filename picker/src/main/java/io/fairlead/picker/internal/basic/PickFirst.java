package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.ArrayList;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.pickFirst}. */
public record PickFirst(boolean shuffle) implements QuickPolicy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    var order = new ArrayList<>(pool.available());
    long salt = previous instanceof FirstPicker last ? last.salt : pool.random().nextLong();
    order.sort(
        shuffle
            ? Comparator.comparingLong(member -> Xxh64.hash(member.id(), salt))
            : Comparator.comparingInt(Member::position));
    if (previous instanceof FirstPicker last && order.remove(last.order[0])) {
      order.add(0, last.order[0]);
    }
    return new FirstPicker(order.toArray(new Member[0]), salt);
  }

  private static final class FirstPicker implements Picker {
    final Member[] order;
    final long salt;

    FirstPicker(Member[] order, long salt) {
      this.order = order;
      this.salt = salt;
    }

    @Override
    public @Nullable Member pick(Request request) {
      return request.hasExclusions() ? MemberArrays.firstAllowed(order, 0, request) : order[0];
    }

    @Override
    public String explain(Member member) {
      return member.equals(order[0]) ? "" : "pickFirst is using " + Checks.quote(order[0].id());
    }
  }
}
