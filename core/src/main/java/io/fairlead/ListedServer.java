package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A server as one list described it. The values are copied so that a mutable server cannot change
 * under a picker, and so that a change is seen when the same object is listed again.
 */
record ListedServer(
    Server server,
    String id,
    String address,
    int weight,
    String zone,
    int priority,
    boolean draining,
    Map<String, String> metadata) {

  private static final int MOST_SERVERS = 100_000;
  private static final int LONGEST_ID = 1024;
  private static final Logger logger = LoggerFactory.getLogger(Balancer.class);

  /** Checks a whole list, and returns the first entry for each id, in the caller's order. */
  static Map<String, ListedServer> ofAll(Collection<? extends Server> servers) {
    if (requireNonNull(servers, "servers").size() > MOST_SERVERS) {
      throw new IllegalArgumentException(
          "A pool holds at most 100,000 servers, but the list has " + servers.size());
    }
    var listings = new LinkedHashMap<String, ListedServer>();
    var repeated = new ArrayList<String>();
    int index = 0;
    for (Server server : servers) {
      ListedServer listing = ofEntry(server, index++);
      if (listings.putIfAbsent(listing.id, listing) != null) {
        repeated.add(listing.id);
      }
    }
    if (!repeated.isEmpty()) {
      ControlQueue.guard(
          () ->
              logger.warn(
                  "The server list repeats {} id(s), such as {}; the first entry for each is used",
                  repeated.size(),
                  Checks.quote(repeated.get(0))));
    }
    return listings;
  }

  private static ListedServer ofEntry(@Nullable Server server, int index) {
    if (server == null) {
      throw new IllegalArgumentException("The server at index " + index + " is null");
    }
    String id = null;
    try {
      id = server.id();
      return of(server);
    } catch (RuntimeException e) {
      String name = id == null ? "" : " (" + Checks.quote(id) + ")";
      throw new IllegalArgumentException(
          "The server at index " + index + name + " is invalid: " + e.getMessage(), e);
    }
  }

  static ListedServer of(Server server) {
    Map<String, String> metadata = requireNonNull(server.metadata(), "metadata is null");
    metadata.forEach(
        (name, value) -> requireNonNull(name == null ? null : value, "metadata holds a null"));
    return new ListedServer(
        server,
        checkId(server.id()),
        requireNonNull(server.address(), "address is null"),
        Checks.atLeast("weight", server.weight(), 0),
        requireNonNull(server.zone(), "zone is null; use \"\" for none"),
        Checks.atLeast("priority", server.priority(), 0),
        server.draining(),
        Map.copyOf(metadata));
  }

  static String checkId(String id) {
    if (requireNonNull(id, "id is null").isBlank() || id.length() > LONGEST_ID) {
      throw new IllegalArgumentException(
          "id must be 1 to 1,024 characters and not blank, but was " + Checks.quote(id));
    }
    return id;
  }

  boolean takesNewTraffic() {
    return weight > 0 && !draining;
  }
}
