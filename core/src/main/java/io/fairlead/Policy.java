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

  /**
   * Returns whether this policy can take a picker that {@code earlier} built as its {@code
   * previous}, when it replaces that policy. The default is true only for an equal policy. A
   * composite overrides this so that a change of its own settings keeps its children's state.
   */
  default boolean resumesFrom(Policy earlier) {
    return equals(earlier);
  }

  /**
   * Returns whether a build over a few dozen servers takes only microseconds. A thread that ends a
   * call may then run the build itself, and not leave it to a worker. The default is false.
   */
  default boolean buildsQuickly() {
    return false;
  }
}
