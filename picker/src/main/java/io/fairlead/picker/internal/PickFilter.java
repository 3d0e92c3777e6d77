package io.fairlead.picker.internal;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Request;
import org.jspecify.annotations.Nullable;

/** A reason to pass over a member for now. The member is still used if no other will do. */
@FunctionalInterface
public interface PickFilter {
  int MOST_DRAWS = 32;

  boolean admits(Member member, Request request);

  /** Returns the first of {@code child}'s choices that is admitted, or failing that its first. */
  default @Nullable Member pickFrom(Picker child, Request request) {
    if (child instanceof RankingPicker hashed && request.hasHash()) {
      Member admitted = hashed.pick(request, this);
      return admitted == null ? hashed.pick(request) : admitted;
    }
    Member first = child.pick(request);
    if (first == null || admits(first, request)) {
      return first;
    }
    // Most pickers give another member when asked again. A member is excluded only if offered
    // twice.
    Request narrowed = request;
    Member refused = first;
    for (int i = 0; i < MOST_DRAWS; i++) {
      Member member = child.pick(narrowed);
      if (member == null) {
        break;
      } else if (member.equals(refused)) {
        narrowed = narrowed.excluding(member.server());
      } else if (admits(member, request)) {
        return member;
      }
      refused = member;
    }
    return first;
  }

  /** A picker that gives each key a fixed order of choices, and so can apply a filter itself. */
  interface RankingPicker extends Picker {
    /** Returns the key's first choice that {@code request} allows and {@code filter} admits. */
    @Nullable Member pick(Request request, PickFilter filter);
  }
}
