package io.fairlead;

import java.util.Collection;

/**
 * Somewhere server lists come from. See {@link Balancer#discover}.
 *
 * @param <S> the type of server
 */
@FunctionalInterface
public interface ServerSource<S extends Server> {

  /**
   * Starts sending lists to {@code sink}, now or later, until the subscription is closed. Must not
   * block: look servers up through {@link Time#offload}.
   */
  Subscription subscribe(Sink<S> sink, Time time);

  /**
   * Where a source sends what it finds. Any thread may call it, and it never waits for another.
   *
   * @param <S> the type of server
   */
  interface Sink<S extends Server> {
    /** Replaces the whole list. An invalid list is treated as an error of the source. */
    void update(Collection<? extends S> servers);

    /** Reports that a look-up failed. The last list keeps serving. */
    void reportError(Throwable error);

    /**
     * Runs {@code task}, which must not block, once picks reflect the lists sent so far, even if
     * the subscription has closed. The default runs it now.
     */
    default void afterUpdates(Runnable task) {
      task.run();
    }
  }

  /** A running source. Its methods may be called from any thread, and must not block. */
  @FunctionalInterface
  interface Subscription extends AutoCloseable {
    /** Hints that the list may be out of date. A source should limit how often it acts on this. */
    default void refresh() {}

    /** Stops the source. Idempotent. */
    @Override
    void close();
  }
}
