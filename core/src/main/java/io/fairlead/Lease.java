package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.UnaryOperator;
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
  // The state's low bits are 0 while the call is open, and then the ending's index plus one.
  private static final int ENDING_BITS = 0b111;
  private static final int TIMED = 1 << 3;
  private static final int HOLDS_PERMIT = 1 << 4;
  private static final int ENDED_TRIAL = 1 << 5;

  private static final CallEnding[] ENDINGS = CallEnding.values();
  private static final VarHandle STATE = Member.handle(MethodHandles.lookup(), "state", int.class);
  private static final VarHandle EXTRAS =
      Member.handle(MethodHandles.lookup(), "extras", LeaseExtras.class);

  final Member member;

  private final S server;
  private final MemberMeters meters;
  private final long startNanos;

  // Not volatile, which would cost every call a fence. They are used only through their handles.
  @SuppressWarnings("unused")
  private int state;

  @SuppressWarnings("unused")
  private @Nullable LeaseExtras extras;

  Lease(
      Member member,
      S server,
      MemberMeters meters,
      boolean timed,
      long startNanos,
      boolean holdsPermit,
      @Nullable LeaseExtras extras) {
    this.member = member;
    this.server = server;
    this.meters = meters;
    this.startNanos = startNanos;
    this.state = (timed ? TIMED : 0) | (holdsPermit ? HOLDS_PERMIT : 0);
    this.extras = extras;
  }

  /**
   * Returns how long the call has left of its {@linkplain Request#withTimeout timeout}, for the
   * transport to pass on. It is zero once the time is up, and empty if the call has no timeout.
   */
  public Optional<Duration> remaining() {
    return Optional.ofNullable(extras().deadline()).map(Deadline::remaining);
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
    reportLoad(utilization, callsPerSecond, 0);
  }

  /**
   * Acts as {@link #reportLoad(double, double)} does, where the server also said how many of those
   * calls a second fail: 0 or more.
   */
  public void reportLoad(double utilization, double callsPerSecond, double errorsPerSecond) {
    member.meters.onLoad(
        Checks.inRange("utilization", utilization, 0, Double.MAX_VALUE),
        Checks.inRange("callsPerSecond", callsPerSecond, 0, Double.MAX_VALUE),
        Checks.inRange("errorsPerSecond", errorsPerSecond, 0, Double.MAX_VALUE));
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
   * Ends the call as one that the server was too busy for, such as an HTTP 429. That steers calls
   * away and lowers an adaptive limit, but does not eject a server that still answers others. It is
   * a {@linkplain Outcome#FAILURE failure} to every listener, meter and tracker that does not ask
   * for more.
   */
  public void overloaded() {
    end(CallEnding.OVERLOADED, null);
  }

  /**
   * Ends the call as {@link #overloaded()}, where the server has said when to come back. Until
   * then, for at most 30 s, it gets no retries, and other calls only if they prefer it or no other
   * server can take them. A {@code retryAfter} of zero or less asks for no pause.
   */
  public void overloaded(Duration retryAfter) {
    if (outcome() == null) {
      member.cautions.pauseFor(requireNonNull(retryAfter, "retryAfter"));
    }
    overloaded();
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

  /**
   * Runs {@code action} once when the call ends, or now if it has ended. It is for a router above
   * the one that made the lease. The action runs on the call path, so it must take no lock.
   */
  public void whenEnded(Runnable action) {
    requireNonNull(action, "action");
    var pending = new AtomicReference<@Nullable Runnable>(action);
    Runnable once =
        () -> {
          Runnable claimed = pending.getAndSet(null);
          if (claimed != null) {
            ControlQueue.guard(claimed);
          }
        };
    changeExtras(known -> known.plus(once));
    if (outcome() != null) {
      once.run();
    }
  }

  @Nullable AdaptiveLimit adaptiveLimit() {
    return extras().limit();
  }

  void setDeadline(Deadline deadline) {
    changeExtras(known -> known.withDeadline(deadline));
  }

  private void changeExtras(UnaryOperator<LeaseExtras> change) {
    LeaseExtras seen;
    do {
      seen = (LeaseExtras) EXTRAS.getVolatile(this);
    } while (!EXTRAS.compareAndSet(
        this, seen, change.apply(seen == null ? LeaseExtras.NONE : seen)));
  }

  private LeaseExtras extras() {
    return Objects.requireNonNullElse((LeaseExtras) EXTRAS.getVolatile(this), LeaseExtras.NONE);
  }

  /** Returns how the call ended, or null while it is open. */
  public @Nullable Outcome outcome() {
    CallEnding ending = ending();
    return ending == null ? null : ending.outcome;
  }

  @Nullable CallEnding ending() {
    int index = (int) STATE.getVolatile(this) & ENDING_BITS;
    return index == 0 ? null : ENDINGS[index - 1];
  }

  /** Returns whether the member was on trial when the call failed. */
  boolean endedTrial() {
    return ((int) STATE.getVolatile(this) & ENDED_TRIAL) != 0;
  }

  @SuppressWarnings("EnumOrdinal") // an int needs no GC barrier, and never leaves this class
  private void end(CallEnding reported, @Nullable Throwable cause) {
    int open = (int) STATE.getVolatile(this);
    if ((open & ENDING_BITS) != 0) {
      return;
    }
    PoolContext context = member.context;
    boolean timed = (open & TIMED) != 0;
    long now = timed ? context.time.nanoTime() : 0;
    long latency = timed ? Math.max(0, now - startNanos) : -1;
    CallEnding ending = reported;
    int trial = 0;
    if (reported == CallEnding.FAILURE) {
      ending =
          FailureBlame.judge(member, extras(), extras().latencyOr(latency, context.time), cause);
      trial = member.isOnTrial() ? ENDED_TRIAL : 0;
    }
    if (!STATE.compareAndSet(this, open, open | trial | (ending.ordinal() + 1))) {
      return;
    }
    boolean last = member.leave(ending, latency);
    if ((open & HOLDS_PERMIT) != 0) {
      context.permitsTaken.decrementAndGet();
    }
    meters.onCallEnded(ending, latency, now);
    LeaseExtras known = (LeaseExtras) EXTRAS.getVolatile(this);
    if (known != null && known.limit() != null) {
      known
          .limit()
          .release(member, ending, known.latencyOr(latency, context.time), known.deadline(), cause);
    }
    context.listener.onCallEnded(
        server, ending.outcome, latency, ending.outcome == Outcome.FAILURE ? cause : null);
    boolean drained = last && member.awaitsDrain;
    if (drained || member.watches.length > 0) {
      CallEnding told = ending;
      ControlQueue.hurry(() -> tellTrackers(told, latency, drained));
    }
    if (known != null) {
      afterEnding(known);
    }
  }

  /** Runs last, so that a woken call meets the pool as this call has left it. */
  private void afterEnding(LeaseExtras extras) {
    if (extras.onEnded() != null) {
      extras.onEnded().run();
    }
    if (extras.limit() != null) {
      extras.limit().wakeWaiters(member);
    }
  }

  private void tellTrackers(CallEnding ending, long latency, boolean drained) {
    for (MemberWatch watch : member.watches) {
      watch.onCallEnded(ending, latency);
    }
    if (drained) {
      member.context.owner.onDrained(member);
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
