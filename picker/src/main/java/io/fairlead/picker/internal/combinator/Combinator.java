package io.fairlead.picker.internal.combinator;

import io.fairlead.Policy;

/**
 * A policy over a child policy. Its picker remembers which child built what, so that a change of
 * the combinator's own settings keeps the child's cursors, ramps and estimates.
 */
interface Combinator extends Policy {
  Policy child();

  @Override
  default boolean resumesFrom(Policy earlier) {
    return earlier.getClass() == getClass();
  }

  @Override
  default boolean buildsQuickly() {
    return child().buildsQuickly();
  }
}
