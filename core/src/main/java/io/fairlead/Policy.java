package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * A recipe for {@linkplain Picker pickers}. A policy is immutable and may be shared by any number
 * of balancers: what changes lives in the picker, and is handed on through {@code previous}.
 *
 * <p>Builds for one balancer never overlap, and run off the call path whenever its pool changes.
 * They must not block. A policy that throws is logged, and the last good picker keeps serving.
 */
@FunctionalInterface
public interface Policy {

  /**
   * Returns a picker over {@code pool}.
   *
   * @param pool has at least one available member; a composite policy keeps that promise to its
   *     children
   * @param previous what this use of this policy built last, or null. It may still be picking, and
   *     may be returned if it is still right
   */
  Picker build(Pool pool, @Nullable Picker previous);
}
