package io.fairlead;

import java.util.Map;

/**
 * Somewhere a call can go. Implement it on your own type, which routers then hand back to you, or
 * use {@link Endpoint}.
 *
 * <p>Methods may be called from any thread and must be quick. They are read when a list is given to
 * {@link Balancer#update}; to change a value, give the list again.
 */
public interface Server {

  /**
   * Returns the identity under which state is kept across updates, and from which hash policies
   * place keys. It is not blank, has at most 1,024 characters, and appears in logs.
   */
  String id();

  /** Returns where the server is, for people reading stats. The default is the id. */
  default String address() {
    return id();
  }

  /** Returns the relative capacity, 1 by default. 0 means no new traffic; negative is refused. */
  default int weight() {
    return 1;
  }

  /** Returns the name of the server's zone, or by default the empty string for none. */
  default String zone() {
    return "";
  }

  /** Returns the tier: 0, the default, is used first. Negative is refused. */
  default int priority() {
    return 0;
  }

  /** Returns whether the server takes only requests that {@linkplain Request#preferring} it. */
  default boolean draining() {
    return false;
  }

  /** Returns labels that policies may select by. The default is none. */
  default Map<String, String> metadata() {
    return Map.of();
  }
}
