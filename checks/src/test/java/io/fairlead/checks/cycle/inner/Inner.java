package io.fairlead.checks.cycle.inner;

import io.fairlead.checks.cycle.Outer;

/** Half of a package cycle, for the check to find. */
public interface Inner {
  Outer outer();
}
