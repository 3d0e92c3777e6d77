package io.fairlead.checks.cycle;

import io.fairlead.checks.cycle.inner.Inner;

/** Half of a package cycle, for the check to find. */
public interface Outer {
  Inner inner();
}
