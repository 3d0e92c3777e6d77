package io.fairlead;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * A limit on a balancer's calls in flight that finds its own level. Lock-free.
 *
 * <p>It keeps an overloaded pool doing useful work. Without a limit, queues grow until every answer
 * comes after its caller has given up.
 *
 * <p>Each answer moves the limit by up to one, in proportion to how far its latency is from the
 * {@link LatencyTarget}. That is the delay-based control of LEDBAT (RFC 6817), under which many
 * clients settle on shares of one pool without talking to each other. The limit stays within a few
 * times the calls in flight, so that it is near enough to bind when trouble comes. "Overloaded"
 * answers lower it too, and also set a {@link ServerCeiling}.
 *
 * <p>Calls that wait for room are served newest first. Under lasting overload the oldest have the
 * least time left, so serving them in order would make every call late.
 */
@SuppressWarnings("NonAtomicVolatileUpdate") // the estimates can spare a lost sample
final class AdaptiveLimit {
  private static final double FIRST_LIMIT = 20;
  private static final int HEADROOM = 5;
  private static final double OVERLOAD_STEP = 1;
  private static final double TIMEOUT_CUT = 0.2;
  private static final double GAP_GAIN = 1.0 / 32;
  private static final double FLOOR_SHARE = 0.7;
  private static final double LEAST_GAIN = 0.25;
  private static final int SILENT_TIMEOUTS = 4;
  private static final double RECENT_GAIN = 0.25;
  private static final long CONGESTION_MEMORY_NANOS = Duration.ofSeconds(2).toNanos();
  private static final Duration WAIT_WITH_NO_TIMEOUT = Duration.ofMillis(200);
  private static final int WAITS_PER_TIMEOUT = 5;

  final PermitWaiters waiters;
  final LongAdder refusals = new LongAdder();

  /** The calls in {@link #waiters} or in the line of one server. */
  final AtomicInteger waiting = new AtomicInteger();

  private final Time time;
  private final LatencyTarget learned = new LatencyTarget();
  private final AtomicInteger open = new AtomicInteger();

  /** The bits of a double. */
  private final AtomicLong limit = new AtomicLong(Double.doubleToRawLongBits(FIRST_LIMIT));

  /** The user's target, or 0 to derive one from each call's timeout. */
  volatile long fixedTargetNanos;

  /** Guarded by the control queue. */
  private int largestPool;

  // A race on any of these loses a sample.
  /** Recent latency, from 0 when nothing queues to 1 at the target. */
  private volatile double pressure;

  /** The timeout of the transport, as last seen, for calls that have none of their own. */
  private volatile long impliedTimeoutNanos;

  /** The same over answers alone. */
  private volatile double answerPressure;

  private volatile boolean lastAnswerQueued;
  private volatile boolean stalled;
  private volatile double meanAnswerGap;
  private volatile long answeredAt;
  private volatile long heldBackAt;
  private volatile long overloadedAt;

  AdaptiveLimit(Time time) {
    this.time = time;
    this.waiters = new PermitWaiters(time);
    long now = time.nanoTime();
    this.answeredAt = now;
    this.heldBackAt = now - CONGESTION_MEMORY_NANOS;
    this.overloadedAt = now - Duration.ofDays(1).toNanos();
  }

  /** A large pool starts with room for one call on each server. */
  void setPoolSize(int servers) {
    if (servers > largestPool) {
      largestPool = servers;
      if (!learned.isTight() && time.nanoTime() - overloadedAt > ServerCeiling.LIFETIME_NANOS) {
        limit.updateAndGet(
            bits -> Double.doubleToRawLongBits(Math.max(Double.longBitsToDouble(bits), servers)));
      }
    }
  }

  int limit() {
    return (int) level();
  }

  private double level() {
    return Double.longBitsToDouble(limit.get());
  }

  boolean isFull() {
    boolean full = open.get() >= limit();
    if (full) {
      heldBackAt = time.nanoTime();
    }
    return full;
  }

  /** Returns whether this limit or a server's ceiling has been reached lately. */
  boolean mayHaveRefused() {
    long now = time.nanoTime();
    return now - heldBackAt < CONGESTION_MEMORY_NANOS
        || now - overloadedAt < ServerCeiling.LIFETIME_NANOS;
  }

  /**
   * Returns whether the pool has lately been slow or full, so that extra attempts would harm it.
   */
  boolean isCongested() {
    return pressure > 0.5
        || waiting.get() > 0
        || time.nanoTime() - overloadedAt < CONGESTION_MEMORY_NANOS;
  }

  boolean tryTakePermit(Member member, boolean exempt) {
    int taken;
    do {
      taken = open.get();
      if (!exempt && taken >= limit()) {
        return false;
      }
    } while (!open.compareAndSet(taken, taken + 1));
    member.ceiling().open.incrementAndGet();
    return true;
  }

  /** Takes back the permit of a call that did not start after all. */
  void returnPermit(Member member) {
    member.ceiling().open.decrementAndGet();
    open.decrementAndGet();
  }

  /** Returns how long a call waits for room if its request does not say. */
  Duration briefWait(@Nullable Deadline deadline) {
    if (deadline != null) {
      return Duration.ofNanos(deadline.timeoutNanos() / WAITS_PER_TIMEOUT);
    }
    long target = fixedTargetNanos;
    return target == 0 ? WAIT_WITH_NO_TIMEOUT : Duration.ofNanos(2 * target / WAITS_PER_TIMEOUT);
  }

  /**
   * Returns whether a failure is a timeout that the pool's queues explain. Queues show in the
   * answers, which grow slow. If the last answers were quick, or came long ago, then servers hang
   * and should be ejected.
   */
  boolean blamesQueue(long latencyNanos, @Nullable Deadline deadline, @Nullable Throwable cause) {
    return isTimeout(latencyNanos, deadline, cause)
        && answerPressure > 0.5
        && time.nanoTime() - answeredAt < SILENT_TIMEOUTS * latencyNanos;
  }

  /**
   * Returns whether calls have timed out and none has been answered since, as when a zone hangs.
   */
  boolean isStalled() {
    return stalled;
  }

  private boolean isTimeout(
      long latencyNanos, @Nullable Deadline deadline, @Nullable Throwable cause) {
    double target = target(deadline);
    return (target > 0 && (double) latencyNanos >= target)
        || (deadline == null && latencyNanos > 0 && namesTimeout(cause));
  }

  /** Transports share no type for timeouts, but nearly all have the word in its name. */
  private static boolean namesTimeout(@Nullable Throwable cause) {
    return cause != null && cause.getClass().getName().contains("Timeout");
  }

  /** Returns the target latency for a call, or 0 if there is nothing to derive one from. */
  private double target(@Nullable Deadline deadline) {
    long timeout = deadline == null ? impliedTimeoutNanos : deadline.timeoutNanos();
    return fixedTargetNanos > 0
        ? (double) fixedTargetNanos
        : timeout == 0 ? 0 : learned.forTimeout(timeout);
  }

  /** Takes back the permit of a call that has ended, and learns from it. */
  void release(
      Member member,
      CallEnding ending,
      long latencyNanos,
      @Nullable Deadline deadline,
      @Nullable Throwable cause) {
    ServerCeiling ceiling = member.ceiling();
    int openOnServer = ceiling.open.decrementAndGet();
    int wasOpen = open.getAndDecrement();
    if (ending == CallEnding.OVERLOADED) {
      long now = time.nanoTime();
      overloadedAt = now;
      ceiling.onOverloaded(openOnServer, now);
      move(-OVERLOAD_STEP, wasOpen, /* congested= */ false, 1);
    } else if (ending == CallEnding.TIMED_OUT_IN_QUEUE
        || (ending == CallEnding.OUT_OF_TIME && blamesQueue(latencyNanos, deadline, cause))) {
      cutForTimeout(deadline, wasOpen);
    } else if (ending == CallEnding.FAILURE && isTimeout(latencyNanos, deadline, cause)) {
      onUnexplainedTimeout(latencyNanos, deadline, wasOpen);
    } else if (ending.outcome == Outcome.SUCCESS) {
      ceiling.onSuccess(openOnServer);
      onAnswer(ending == CallEnding.SUCCESS ? latencyNanos : -1, deadline, wasOpen);
    }
  }

  /**
   * The limit stays at first, so that enough calls fail to eject the servers that hang. A pool that
   * stays silent may instead be buried under a backlog, which only a lower limit can clear. So may
   * one whose last answer had queued.
   */
  private void onUnexplainedTimeout(long latencyNanos, @Nullable Deadline deadline, int wasOpen) {
    long silence = time.nanoTime() - answeredAt;
    if (deadline == null) {
      impliedTimeoutNanos = Math.max(impliedTimeoutNanos, latencyNanos);
    }
    stalled |= silence > latencyNanos / 2;
    if (silence > SILENT_TIMEOUTS * latencyNanos || lastAnswerQueued) {
      cutForTimeout(deadline, wasOpen);
    }
  }

  private void cutForTimeout(@Nullable Deadline deadline, int wasOpen) {
    learned.onTimeout();
    pressure += (2 - pressure) * RECENT_GAIN;
    move(
        -1 - TIMEOUT_CUT * Math.min(level(), FIRST_LIMIT),
        wasOpen,
        pressure > 1,
        floor(target(deadline), time.nanoTime()));
  }

  private void onAnswer(long latencyNanos, @Nullable Deadline deadline, int wasOpen) {
    if (stalled) {
      stalled = false;
    }
    if (latencyNanos < 0) {
      move(pressure > 1 ? 0 : 1, wasOpen, /* congested= */ false, 1);
      return;
    }
    long now = time.nanoTime();
    meanAnswerGap += ((double) (now - answeredAt) - meanAnswerGap) * GAP_GAIN;
    answeredAt = now;
    // An unmarked stream may end long after its deadline, and then counts as one late answer.
    learned.onAnswer(
        deadline == null ? latencyNanos : Math.min(latencyNanos, deadline.timeoutNanos()));
    double target = target(deadline);
    double ratio = target == 0 ? 0 : learned.pressureOf(latencyNanos, target);
    double recent = pressure + (ratio - pressure) * RECENT_GAIN;
    pressure = recent;
    answerPressure += (ratio - answerPressure) * RECENT_GAIN;
    lastAnswerQueued = ratio > 0.5;
    double level = level();
    if (target > 0) {
      learned.review(target, level, now - heldBackAt < CONGESTION_MEMORY_NANOS, now);
    }
    // Many clients with small limits would overshoot together if each added a whole call an answer.
    double gain = learned.isTight() ? Math.min(1, Math.max(LEAST_GAIN, level / FIRST_LIMIT)) : 1;
    move(
        gain * Math.min(1, 1 - ratio + 0.5 / level),
        wasOpen,
        recent > 1 && learned.smoothed() > target,
        floor(target, now));
  }

  /**
   * Returns the level under which latency cannot push the limit. Late answers keep coming until a
   * whole backlog has drained, and would drive it to 1 and idle the servers. By Little's law, the
   * rate of answers times the target latency is the number of calls that the pool can hold.
   */
  private double floor(double target, long now) {
    return Math.max(
        1,
        FLOOR_SHARE * target / Math.max(1, Math.max(meanAnswerGap, (double) (now - answeredAt))));
  }

  /**
   * Under congestion, first lowers the limit to the calls in flight. A cut above that level has no
   * effect.
   */
  private void move(double step, int wasOpen, boolean congested, double floor) {
    double most = Math.max(FIRST_LIMIT, (double) HEADROOM * wasOpen);
    while (true) {
      long bits = limit.get();
      double before = Double.longBitsToDouble(bits);
      if (step >= 0 && before >= most) {
        return;
      }
      double from = step < 0 && congested ? Math.min(before, wasOpen) : before;
      if (limit.compareAndSet(
          bits, Double.doubleToRawLongBits(Math.max(Math.min(before, floor), from + step)))) {
        return;
      }
    }
  }

  /**
   * Wakes calls after one has ended on {@code member}: first those that can use only that server.
   */
  void wakeWaiters(Member member) {
    PermitWaiters pinned = member.ceiling().waiters;
    if (!pinned.isEmpty()) {
      pinned.wake(Math.min(2, limit() - open.get()));
    }
    wakeWaiters();
  }

  void wakeWaiters() {
    if (!waiters.isEmpty()) {
      waiters.wake(limit() - open.get());
    }
  }

  boolean hasRoom() {
    return open.get() < limit();
  }

  String describe() {
    return open.get() >= limit() || !mayHaveRefused()
        ? "the adaptive limit is " + limit()
        : "servers have said that they are overloaded, and the adaptive limit is " + limit();
  }
}
