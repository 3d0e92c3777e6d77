package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * Chooses among the members of one {@link Pool}.
 *
 * <p>A picker is called from many threads at once. It must take no lock, do no I/O, finish in
 * bounded time, and should allocate nothing.
 */
@FunctionalInterface
public interface Picker {

  /**
   * Returns an available member that {@code request} does not {@linkplain Request#excludes(Member)
   * exclude}, or null if there is none.
   */
  @Nullable Member pick(Request request);

  /**
   * Returns why this picker gives the available {@code member} few calls or none, for {@link
   * Stats.Row#why}. The default is the empty string, for nothing to tell. Any thread may ask, once
   * for each server, so it should take constant time. A composite passes the question on.
   */
  default String explain(Member member) {
    return "";
  }
}
