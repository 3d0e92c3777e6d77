package io.fairlead.picker.internal;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Small operations on the members of a pool. */
public final class MemberArrays {
  /** The order of a pool's lists. */
  public static final Comparator<Member> BY_ID = Comparator.comparing(Member::id);

  private MemberArrays() {}

  public static Member[] availableIn(Pool pool) {
    if (pool.available().isEmpty()) {
      throw new IllegalArgumentException(
          "No member is available; build with Pool.pickerFor, which allows that");
    }
    return pool.available().toArray(new Member[0]);
  }

  public static int[] weightsOf(Member[] members) {
    return Stream.of(members).mapToInt(Member::weight).toArray();
  }

  public static long totalWeight(List<Member> members) {
    return members.stream().mapToLong(Member::weight).sum();
  }

  /** Returns the first member at or after {@code start}, going round, that is not excluded. */
  public static @Nullable Member firstAllowed(Member[] members, int start, Request request) {
    for (int i = 0; i < members.length; i++) {
      Member member = members[(start + i) % members.length];
      if (!request.excludes(member)) {
        return member;
      }
    }
    return null;
  }
}
