package io.fairlead;

import io.fairlead.support.Checks;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * One call to one server. End it with {@link #success}, {@link #failure} or {@link #cancel}: until
 * then it counts as in flight.
 *
 * <p>Thread-safe and lock-free. A lease ends exactly once, so the first outcome stands and later
 * ones are ignored.
 *
 * @param <S> the type of server
 */
public final class Lease<S extends Server> implements AutoCloseable {
  private static final int OPEN = 0;
  private static final CallEnding[] ENDINGS = CallEnding.values();

  @SuppressWarnings("rawtypes")
  private static final AtomicIntegerFieldUpdater<Lease> STATE =
      AtomicIntegerFieldUpdater.newUpdater(Lease.class, "state");

  private final Member member;
  private final S server;
  private final MemberMeters meters;
  private final long startNanos;
  private final boolean timed;
  private final boolean holdsPermit;

  /** {@link #OPEN}, or one more than the ending's index. */
  private volatile int state;

  Lease(
      Member member,
      S server,
      MemberMeters meters,
      boolean timed,
      long startNanos,
      boolean holdsPermit) {
    this.member = member;
    this.server = server;
    this.meters = meters;
    this.timed = timed;
    this.startNanos = startNanos;
    this.holdsPermit = holdsPermit;
  }

  /** Returns the server to call. */
  public S server() {
    return server;
  }

  /**
   * Returns the server's connection, from a current tracker. It stays open until this lease ends.
   *
   * @throws IllegalStateException if no {@linkplain HealthTracker.Watch#connection tracker holds} a
   *     connection of that type to the server
   */
  public <C> C connection(Class<C> type) {
    for (MemberWatch watch : member.watches) {
      Object connection = watch.connection();
      if (type.isInstance(connection)) {
        return type.cast(connection);
      }
    }
    throw new IllegalStateException(
        "No tracker holds a " + type.getName() + " for " + Checks.quote(member.id()));
  }

  /**
   * Passes on what the server said of its own load, for policies that weigh it. May be called any
   * number of times, even after the lease has ended.
   *
   * @param utilization how busy the server is: 0 or more, where 1 is fully busy
   * @param callsPerSecond the rate, over all its clients, that made it so busy: 0 or more
   */
  public void reportLoad(double utilization, double callsPerSecond) {
    member.meters.onLoad(
        Checks.inRange("utilization", utilization, 0, Double.MAX_VALUE),
        Checks.inRange("callsPerSecond", callsPerSecond, 0, Double.MAX_VALUE));
  }

  /** Ends the call as a {@linkplain Outcome#SUCCESS success}. */
  public void success() {
    end(CallEnding.SUCCESS, null);
  }

  /**
   * Ends the call as a success whose duration says nothing about the server's speed, such as a
   * quick "bad request". A server that only says no quickly then attracts no extra traffic.
   */
  public void successWithoutLatency() {
    end(CallEnding.SUCCESS_WITHOUT_LATENCY, null);
  }

  /** Ends the call as a {@linkplain Outcome#FAILURE failure}. */
  public void failure() {
    end(CallEnding.FAILURE, null);
  }

  /** Ends the call as a {@linkplain Outcome#FAILURE failure}, and gives listeners the cause. */
  public void failure(@Nullable Throwable cause) {
    end(CallEnding.FAILURE, cause);
  }

  /**
   * Ends the call as one that the server was too busy for, such as an HTTP 429. It is a {@linkplain
   * Outcome#FAILURE failure} to every listener, meter and tracker that does not ask for more.
   */
  public void overloaded() {
    end(CallEnding.OVERLOADED, null);
  }

  /** Ends the call as {@linkplain Outcome#CANCELLED cancelled}: neither success nor failure. */
  public void cancel() {
    end(CallEnding.CANCELLED, null);
  }

  /** Cancels the call, unless it has ended. */
  @Override
  public void close() {
    cancel();
  }

  /** Returns how the call ended, or null while it is open. */
  public @Nullable Outcome outcome() {
    int current = state;
    return current == OPEN ? null : ENDINGS[current - 1].outcome;
  }

  @SuppressWarnings("EnumOrdinal") // an int needs no GC barrier, and never leaves this class
  private void end(CallEnding ending, @Nullable Throwable cause) {
    if (state != OPEN || !STATE.compareAndSet(this, OPEN, ending.ordinal() + 1)) {
      return;
    }
    PoolContext context = member.context;
    long now = timed ? context.time.nanoTime() : 0;
    long latency = timed ? Math.max(0, now - startNanos) : -1;
    boolean last = member.leave(ending, latency);
    if (holdsPermit) {
      context.permitsTaken.decrementAndGet();
    }
    meters.onCallEnded(ending, latency, now);
    context.listener.onCallEnded(server, ending.outcome, latency, cause);
    for (MemberWatch watch : member.watches) {
      watch.onCallEnded(ending, latency);
    }
    if (last && member.awaitsDrain) {
      context.owner.onDrained(member);
    }
  }

  @Override
  public String toString() {
    Outcome outcome = outcome();
    return "Lease["
        + Checks.printable(member.id())
        + ", "
        + (outcome == null ? "open" : outcome)
        + "]";
  }
}
