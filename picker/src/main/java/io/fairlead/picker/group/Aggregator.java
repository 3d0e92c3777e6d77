package io.fairlead.picker.group;

import io.fairlead.Request;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A recipe for sharing a {@link BalancerGroup}'s calls among its children. {@link Aggregators} has
 * the built-in ones. An aggregator is immutable: what changes lives in its {@link Choice}.
 *
 * <p>Builds for one group never overlap, and run off the call path whenever a child comes, goes or
 * changes state. They must not block. One that throws is logged, and the last good aggregator keeps
 * serving.
 */
@FunctionalInterface
public interface Aggregator {

  /**
   * Calls {@link Child#use} on each child that is to take calls, and returns the choice among them.
   *
   * @param children the group's children as they are now
   * @param previous the group's last choice, which another aggregator may have built, or null after
   *     a start
   */
  Choice build(Children children, @Nullable Choice previous);

  /**
   * Says which children may take a request. It is called from many threads at once, must take no
   * lock, and should allocate nothing.
   */
  @FunctionalInterface
  interface Choice {

    /**
     * Returns the children that may take {@code request}, best first. The group asks those that are
     * READY, or all if none is. It starts one that is not running if it gets that far.
     */
    List<Child> candidates(Request request);

    /**
     * Returns a child to ask before the {@link #candidates}, or by default null for none.
     *
     * @param request what is to be routed
     * @param refused null at first; if that answer has no server, the group asks once more with it
     */
    default @Nullable Child draw(Request request, @Nullable Child refused) {
      return null;
    }

    /**
     * Returns whether {@code request} may go to {@code child} for the sake of a {@linkplain
     * Request#preferring preferred} server, candidate or not. The default is true.
     */
    default boolean allows(Request request, Child child) {
      return true;
    }
  }
}
