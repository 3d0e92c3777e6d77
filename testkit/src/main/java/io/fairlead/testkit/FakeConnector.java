package io.fairlead.testkit;

import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** A {@link Connector} whose connections a test inspects and drives. Thread-safe. */
public final class FakeConnector implements Connector {
  private final Queue<FakeConnection> opened = new ConcurrentLinkedQueue<>();
  private final boolean readyAtOnce;

  private FakeConnector(boolean readyAtOnce) {
    this.readyAtOnce = readyAtOnce;
  }

  /** Returns a connector whose attempts stay CONNECTING until the test ends them. */
  public static FakeConnector manual() {
    return new FakeConnector(false);
  }

  /** Returns a connector whose attempts all succeed at once. */
  public static FakeConnector alwaysReady() {
    return new FakeConnector(true);
  }

  @Override
  public FakeConnection open(Server server, HealthTracker.Reporter reporter) {
    var connection = new FakeConnection(server, reporter, readyAtOnce);
    opened.add(connection);
    return connection;
  }

  /** Returns every connection opened so far, oldest first, closed ones included. */
  public List<FakeConnection> connections() {
    return List.copyOf(opened);
  }

  /** Returns the connections that have not been closed, oldest first. */
  public List<FakeConnection> openConnections() {
    return opened.stream().filter(connection -> !connection.isClosed()).toList();
  }

  /**
   * Returns the newest connection to the server {@code id}.
   *
   * @throws AssertionError if none has been opened
   */
  public FakeConnection connection(String id) {
    return opened.stream()
        .filter(connection -> connection.server().id().equals(id))
        .reduce((older, newer) -> newer)
        .orElseThrow(
            () -> new AssertionError("No connection to " + Checks.quote(id) + " among " + opened));
  }
}
