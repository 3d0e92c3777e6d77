package io.fairlead.health;

import io.fairlead.Endpoint;
import io.fairlead.Pool;
import io.fairlead.Server;
import java.util.List;
import java.util.Map;

/** What a {@link HeartbeatMirror} knows of one server. Any thread may ask {@link #isAlive}. */
final class HeartbeatRecord<S extends Server> {
  /** An expiry that moves by less than this share of a lifetime may be only the clocks' drift. */
  private static final int DRIFT_DIVISOR = 20;

  enum Standing {
    /** The store had it at the last read. */
    STORED,
    /** It is missing, perhaps through the store's fault, and still counts as alive. */
    SPARED,
    /** It is listed, but held out. */
    DEAD
  }

  final String id;
  volatile Standing standing = Standing.STORED;

  /** When a stored server expires at the soonest, a spared one dies, or a dead one is forgotten. */
  long dueNanos;

  /** When it would expire, had the store accepted the last beat that this registry tried. */
  long vouchedUntilNanos;

  /** Whether its last beat came through another process, whose failures this one cannot see. */
  boolean beatsElsewhere;

  /** The number of the last read that showed it. */
  long seenInRead;

  private Values<S> values;

  // The latest that its last noticed beat can expire, and the lifetime of that beat.
  private long latestExpiryNanos;
  private long lifetimeNanos;

  /** A copy of the values, so that a change shows even if the same object beats again. */
  private record Values<S extends Server>(
      S server,
      int weight,
      String zone,
      int priority,
      boolean draining,
      Map<String, String> metadata) {

    static <S extends Server> Values<S> of(S server) {
      return new Values<>(
          server,
          server.weight(),
          server.zone(),
          server.priority(),
          server.draining(),
          Map.copyOf(server.metadata()));
    }
  }

  /** Throws if a balancer would refuse {@code server}. */
  HeartbeatRecord(S server, long now) {
    Pool.of(List.of(server));
    this.id = server.id();
    this.values = Values.of(server);
    this.vouchedUntilNanos = now;
  }

  S server() {
    return values.server;
  }

  /** Returns whether {@code server} differs from the last. Throws if a balancer would refuse it. */
  @SuppressWarnings("ReferenceEquality") // a short cut
  boolean update(S server) {
    if (server instanceof Endpoint && server == values.server) {
      return false; // it is immutable, and this is nearly every server of every read
    }
    Values<S> next = Values.of(server);
    boolean changed = !next.equals(values);
    if (changed) {
      Pool.of(List.of(server));
    }
    values = next;
    return changed;
  }

  boolean isAlive() {
    return standing != Standing.DEAD;
  }

  void set(Standing next, long untilNanos) {
    standing = next;
    dueNanos = untilNanos;
  }

  void noteBeat(long lifetime, long now, boolean elsewhere) {
    lifetimeNanos = lifetime;
    latestExpiryNanos = now + lifetime;
    beatsElsewhere = elsewhere;
  }

  /** Takes the time left, as a read between {@code startNanos} and {@code now} found it. */
  void noteRemaining(long remaining, long startNanos, long now) {
    if (startNanos + remaining - latestExpiryNanos > lifetimeNanos / DRIFT_DIVISOR) {
      noteBeat(remaining, now, /* elsewhere= */ true);
    } else if (now + remaining - latestExpiryNanos < 0) {
      latestExpiryNanos = now + remaining;
    }
  }

  /** Returns whether over half of its last beat's lifetime has passed. */
  boolean isLate(long now) {
    return latestExpiryNanos - now < lifetimeNanos / 2;
  }
}
