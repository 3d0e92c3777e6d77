package io.fairlead;

import io.fairlead.support.Checks;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The servers that a request must not go to: some by id, and perhaps all that are full. */
final class Exclusions {
  private static final Exclusions NONE = new Exclusions(new String[0], Integer.MAX_VALUE);

  // A retry excludes a handful, for which a scan beats a set.
  private final String[] ids;
  private final int inFlightLimit;

  private Exclusions(String[] ids, int inFlightLimit) {
    this.ids = ids;
    this.inFlightLimit = inFlightLimit;
  }

  static Exclusions plus(@Nullable Exclusions earlier, String id) {
    Exclusions base = earlier == null ? NONE : earlier;
    String[] ids = Arrays.copyOf(base.ids, base.ids.length + 1);
    ids[base.ids.length] = id;
    return new Exclusions(ids, base.inFlightLimit);
  }

  static Exclusions plusMembersAt(@Nullable Exclusions earlier, int inFlightLimit) {
    return new Exclusions((earlier == null ? NONE : earlier).ids, inFlightLimit);
  }

  boolean contains(Member member) {
    return member.inFlight() >= inFlightLimit || contains(member.id());
  }

  boolean contains(String id) {
    for (String excluded : ids) {
      if (excluded.equals(id)) {
        return true;
      }
    }
    return false;
  }

  @Override
  public String toString() {
    return Arrays.stream(ids).map(Checks::quote).toList().toString();
  }
}
