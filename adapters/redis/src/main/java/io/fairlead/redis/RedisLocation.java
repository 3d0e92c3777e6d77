package io.fairlead.redis;

import io.fairlead.Endpoint;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;

/**
 * Where Redis is, and how to log in.
 *
 * @param nodes the server, the sentinels, or some of the cluster's nodes
 * @param master what the sentinels call the master, or empty
 */
record RedisLocation(
    Kind kind,
    boolean tls,
    List<Endpoint> nodes,
    String username,
    String password,
    int database,
    String master) {

  enum Kind {
    SINGLE,
    SENTINEL,
    CLUSTER
  }

  /** Returns the location as a URI with no credentials. */
  @Override
  public String toString() {
    return (tls ? "rediss" : "redis")
        + (kind == Kind.SINGLE ? "" : "-" + kind.name().toLowerCase(Locale.ROOT))
        + nodes.stream().map(Endpoint::address).collect(Collectors.joining(",", "://", "/"))
        + database
        + (master.isEmpty() ? "" : "#" + master);
  }
}
