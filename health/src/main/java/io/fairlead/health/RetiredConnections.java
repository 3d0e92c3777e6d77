package io.fairlead.health;

import io.fairlead.HealthTracker.Connector;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Connections that have been replaced, but that open calls may be using. One queue changes it. */
final class RetiredConnections {
  private static final Logger logger = LoggerFactory.getLogger(Connections.class);

  private final List<Connector.Connection> connections = new ArrayList<>(0);
  private volatile boolean any;

  /** Any thread may ask. */
  boolean any() {
    return any;
  }

  void add(Connector.Connection connection) {
    connections.add(connection);
    any = true;
  }

  void closeAll(Server server) {
    for (Connector.Connection connection : connections) {
      try {
        connection.close();
      } catch (Throwable t) {
        ControlQueue.guard(
            () ->
                logger.warn("Could not close the connection to {}", Checks.quote(server.id()), t));
      }
    }
    connections.clear();
    any = false;
  }
}
