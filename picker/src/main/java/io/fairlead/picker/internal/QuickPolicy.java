package io.fairlead.picker.internal;

import io.fairlead.Policy;

/** A policy whose build is a plain pass over the pool. */
public interface QuickPolicy extends Policy {
  @Override
  default boolean buildsQuickly() {
    return true;
  }
}
