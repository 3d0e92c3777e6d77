package io.fairlead.picker.group;

import io.fairlead.Request;

/** A built-in choice, which can say more than which children are candidates. */
interface ExplainedChoice extends Aggregator.Choice {
  String whyNone(Request request);

  /** Returns whether {@code child} may be started for the sake of a preferred server. */
  default boolean mayStart(Child child) {
    return true;
  }
}
