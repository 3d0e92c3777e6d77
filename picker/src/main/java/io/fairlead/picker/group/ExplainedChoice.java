package io.fairlead.picker.group;

import io.fairlead.Request;

/** What the built-in aggregators can tell the group, beyond which children are candidates. */
interface ExplainedChoice extends Aggregator.Choice {
  String whyNone(Request request);

  /** Returns whether each request has one child of its own, and never goes to another. */
  default boolean confines() {
    return false;
  }

  /** Returns why the running {@code child} gets no calls, or the empty string if it does. */
  default String whyUnused(Child child) {
    return "";
  }

  /** Returns whether {@code child} may be started for the sake of a preferred server. */
  default boolean mayStart(Child child) {
    return true;
  }
}
