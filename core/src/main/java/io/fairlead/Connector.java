package io.fairlead;

/**
 * Makes a transport's connections, for a tracker that keeps one to each server and decides when it
 * connects and closes.
 *
 * <p>For one server, the methods here and in {@link Connection} are called one at a time, on any
 * thread. None may block. What they throw counts as a failure to connect.
 */
@FunctionalInterface
public interface Connector {

  /**
   * Returns a connection to {@code server} that is IDLE: it does no I/O until asked to connect.
   *
   * <p>From then on, and from any thread, it tells {@code reporter} when it is READY, when an
   * attempt fails or it breaks (TRANSIENT_FAILURE), when it is dropped in good order (IDLE), and
   * when it can never connect again and must be replaced (SHUTDOWN).
   */
  Connection open(Server server, HealthTracker.Reporter reporter);

  /** The way to one server, over any number of attempts. {@link Lease#connection} returns it. */
  interface Connection extends AutoCloseable {

    /** Starts an attempt to connect, in place of any that has not finished. */
    void connect();

    /** Releases everything for good. Later reports are ignored. Idempotent. */
    @Override
    void close();
  }
}
