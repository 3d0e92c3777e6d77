package io.fairlead;

import io.fairlead.support.Randomness;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether servers can take calls. A tracker opens one {@link Watch} on each server, and the
 * watch reports through that server's {@link Reporter}. A server is healthy when all its watches
 * say READY, which a watch is taken to say until it reports otherwise.
 *
 * <p>A tracker needs no {@link Balancer}: {@link #bind()} it, {@link #watch} each server, start
 * calls with {@link Member#track(Request, Watch)}, and close a watch when its server is gone.
 *
 * <p>A balancer makes all calls but {@link Watch#onCallEnded} one at a time. None may block. What
 * they throw is logged.
 */
@FunctionalInterface
public interface HealthTracker {

  /** Starts watching {@code server}. The watch may report before this method returns. */
  Watch watch(Server server, Reporter reporter);

  /**
   * Returns the tracker to use for one pool of servers. A balancer calls this once, so a tracker
   * that needs timers, or compares servers with each other, returns a fresh copy that uses {@code
   * time} and the thread-safe {@code random}. The default is this tracker.
   */
  default HealthTracker bind(Time time, RandomGenerator random) {
    return this;
  }

  /** Returns the tracker to use for one pool of servers of your own, on real time. */
  default HealthTracker bind() {
    return bind(Time.system(), Randomness.unseeded());
  }

  /**
   * Asks this bound tracker to take the settings of {@code replacement}, an unbound one that a
   * balancer is being reconfigured with, and returns whether it has. Its watches then stay open
   * with what they know, and each hears {@link Watch#onUpdated}. The default is false, and the
   * balancer starts the replacement afresh.
   */
  default boolean adopt(HealthTracker replacement) {
    return false;
  }

  /** Returns what stats and logs call this tracker. */
  default String name() {
    return "health";
  }

  /**
   * Returns whether this tracker only suspects the servers it holds out, so that they are still
   * worth trying when too few are healthy. The default is true. Return false if a call to such a
   * server cannot work, or must not be made.
   */
  default boolean isAdvisory() {
    return true;
  }

  /** A tracker's view of one server. It lives until the server is gone and its calls have ended. */
  interface Watch extends AutoCloseable {

    /**
     * Hears that a call has ended, and is no longer counted in flight. Runs on the call path, from
     * many threads at once, so it must take no lock.
     *
     * @param outcome how it ended
     * @param latencyNanos how long it took, or -1 if it was not timed
     */
    default void onCallEnded(Outcome outcome, long latencyNanos) {}

    /**
     * Hears that the server was {@linkplain Lease#overloaded() too busy} for a call, in place of
     * {@link #onCallEnded} and under the same rules. The default passes it on as a failure.
     */
    default void onCallOverloaded(long latencyNanos) {
      onCallEnded(Outcome.FAILURE, latencyNanos);
    }

    /** Hears that the server is listed with new values, or again after {@link #onRemoved}. */
    default void onUpdated(Server server) {}

    /** Hears that the server is no longer listed. Calls may still be open. */
    default void onRemoved() {}

    /** Asks a watch that reported IDLE to connect. */
    default void connect() {}

    /** Returns what {@link Lease#connection} hands to callers, if anything. Any thread may ask. */
    default @Nullable Object connection() {
      return null;
    }

    /** Releases the watch's timers and connections. Later reports are ignored. Idempotent. */
    @Override
    default void close() {}
  }

  /** Where a watch sends its findings. Any thread may call it, and it never waits for another. */
  @FunctionalInterface
  interface Reporter {

    /**
     * Reports the server's state. After TRANSIENT_FAILURE it counts as failed until READY, however
     * often it tries to connect in between. SHUTDOWN counts as TRANSIENT_FAILURE.
     *
     * @param state what the watch found
     * @param reason why, for stats and errors; may be empty
     */
    void report(ConnectivityState state, String reason);

    /** Reports whether the server is to be treated as {@linkplain Server#draining draining}. */
    default void reportDraining(boolean draining) {}

    /**
     * Reports whether the server is on trial: READY, but not yet shown to work. While others can
     * take the calls it gets one at a time, and twice as many for each second with no verdict.
     */
    default void reportOnTrial(boolean onTrial) {}

    /**
     * Runs {@code task}, which must not block, once picks reflect the reports made so far, even if
     * the watch has closed. The default runs it now.
     */
    default void afterReports(Runnable task) {
      task.run();
    }

    /** Asks for the server list to be looked up again, because it may be out of date. */
    default void requestRefresh() {}

    /** Returns the number of calls open on the server. The default is 0. */
    default int inFlight() {
      return 0;
    }

    /**
     * Returns whether the server was, when its pool was last built, the only healthy one that takes
     * new traffic, counting what all trackers say. The default is false.
     */
    default boolean isLastAvailable() {
      return false;
    }

    /**
     * Returns whether the server's pool has no healthy server for new calls. The default is false.
     */
    default boolean isPoolDown() {
      return false;
    }

    /**
     * Returns whether the server's pool, since it was last built, has refused a call that a
     * suspected server could have taken, as one that fails closed or selects by metadata may. The
     * default is false.
     */
    default boolean isPoolRefusing() {
      return false;
    }
  }

  /**
   * Makes a transport's connections, for a tracker that keeps one to each server and decides when
   * it connects and closes.
   *
   * <p>For one server, the methods here and in {@link Connection} are called one at a time, on any
   * thread. None may block. What they throw counts as a failure to connect.
   */
  @FunctionalInterface
  interface Connector {

    /**
     * Returns a connection to {@code server} that is IDLE: it does no I/O until asked to connect.
     *
     * <p>From then on, and from any thread, it tells {@code reporter} when it is READY, when an
     * attempt fails or it breaks (TRANSIENT_FAILURE), when it is dropped in good order (IDLE), and
     * when it can never connect again and must be replaced (SHUTDOWN).
     */
    Connection open(Server server, Reporter reporter);

    /** The way to one server, over any number of attempts. {@link Lease#connection} returns it. */
    interface Connection extends AutoCloseable {

      /** Starts an attempt to connect, in place of any that has not finished. */
      void connect();

      /** Releases everything for good. Later reports are ignored. Idempotent. */
      @Override
      void close();
    }
  }
}
