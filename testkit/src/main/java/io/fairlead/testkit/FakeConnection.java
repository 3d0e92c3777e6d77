package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A connection of a {@link FakeConnector}. It still passes reports on once it is closed, so that a
 * test can show that late ones are ignored. Thread-safe.
 */
public final class FakeConnection implements Connector.Connection {
  private final Server server;
  private final HealthTracker.Reporter reporter;
  private final boolean readyAtOnce;
  private final AtomicInteger attempts = new AtomicInteger();
  private volatile ConnectivityState state = ConnectivityState.IDLE;
  private volatile boolean closed;

  FakeConnection(Server server, HealthTracker.Reporter reporter, boolean readyAtOnce) {
    this.server = requireNonNull(server, "server");
    this.reporter = requireNonNull(reporter, "reporter");
    this.readyAtOnce = readyAtOnce;
  }

  /** Returns the server for which it was opened. */
  public Server server() {
    return server;
  }

  /** Returns the state last reported, IDLE before any, or SHUTDOWN once it is closed. */
  public ConnectivityState state() {
    return closed ? ConnectivityState.SHUTDOWN : state;
  }

  /** Returns how many times it has been asked to connect. */
  public int attempts() {
    return attempts.get();
  }

  /** Returns whether it has been closed. */
  public boolean isClosed() {
    return closed;
  }

  /** Reports READY. */
  public void ready() {
    report(ConnectivityState.READY, "");
  }

  /** Reports TRANSIENT_FAILURE for {@code reason}. */
  public void fail(String reason) {
    report(ConnectivityState.TRANSIENT_FAILURE, reason);
  }

  /** Reports any state. */
  public void report(ConnectivityState state, String reason) {
    this.state = requireNonNull(state, "state");
    reporter.report(state, reason);
  }

  @Override
  public void connect() {
    attempts.incrementAndGet();
    report(readyAtOnce ? ConnectivityState.READY : ConnectivityState.CONNECTING, "");
  }

  @Override
  public void close() {
    closed = true;
  }

  @Override
  public String toString() {
    return "FakeConnection[" + Checks.printable(server.id()) + ", " + state() + "]";
  }
}
