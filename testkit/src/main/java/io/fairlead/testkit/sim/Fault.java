package io.fairlead.testkit.sim;

import io.fairlead.support.Checks;
import java.time.Duration;

/**
 * Something that goes wrong with a server, and when. A fault lasts the whole run unless {@link
 * #between} or {@link #from} says otherwise. Immutable.
 */
public final class Fault {
  /** Later than any run, and small enough to add to. */
  static final long NEVER = Long.MAX_VALUE / 2;

  private static final Duration SHORTEST_PERIOD = Duration.ofMillis(1);

  enum Kind {
    SLOW,
    COLD,
    FAILING,
    LOSING,
    PAUSED,
    UNLISTED
  }

  final Kind kind;

  /** The factor of a slow or cold server, or the share of calls that one fails or loses. */
  final double amount;

  /** The nanoseconds before a failing server's error, or the calls that warm a cold server. */
  final long extent;

  private final long start;
  private final long end;
  private final long period;

  private Fault(Kind kind, double amount, long extent, long start, long end, long period) {
    this.kind = kind;
    this.amount = amount;
    this.extent = extent;
    this.start = start;
    this.end = end;
    this.period = period;
  }

  private static Fault always(Kind kind, double amount, long extent) {
    return new Fault(kind, amount, extent, 0, NEVER, 0);
  }

  /** Returns the fault in which work takes {@code factor} (1 to a million) times as long. */
  public static Fault slow(double factor) {
    return always(Kind.SLOW, Checks.inRange("factor", factor, 1, 1e6), 0);
  }

  /**
   * Returns the fault in which a {@code share} (0 to 1) of calls get an error after {@code delay},
   * without taking a worker.
   */
  public static Fault failing(double share, Duration delay) {
    return always(Kind.FAILING, Checks.inRange("share", share, 0, 1), nanos("delay", delay));
  }

  /**
   * Returns the fault in which the next {@code calls} calls take {@code factor} (1 to a million)
   * times as long, as after a restart. Only traffic ends it early, however long that takes.
   */
  public static Fault cold(double factor, int calls) {
    return always(
        Kind.COLD, Checks.inRange("factor", factor, 1, 1e6), Checks.atLeast("calls", calls, 1));
  }

  /** Returns the fault in which calls that arrive are never answered. */
  public static Fault blackHole() {
    return losing(1);
  }

  /** Returns the fault in which a {@code share} (0 to 1) of calls are never answered. */
  public static Fault losing(double share) {
    return always(Kind.LOSING, Checks.inRange("share", share, 0, 1), 0);
  }

  /** Returns the fault in which all work stands still and calls queue, as in a GC pause. */
  public static Fault paused() {
    return always(Kind.PAUSED, 0, 0);
  }

  /** Returns the fault in which the server is missing from every client's list. */
  public static Fault unlisted() {
    return always(Kind.UNLISTED, 0, 0);
  }

  /** Returns this fault, from {@code start} into the run until its end. */
  public Fault from(Duration start) {
    return new Fault(kind, amount, extent, nanos("start", start), NEVER, 0);
  }

  /** Returns this fault, once: from {@code start} into the run until just before {@code end}. */
  public Fault between(Duration start, Duration end) {
    if (nanos("start", start) >= nanos("end", end)) {
      throw new IllegalArgumentException("end must be after " + start + ", but was " + end);
    }
    return new Fault(kind, amount, extent, start.toNanos(), end.toNanos(), 0);
  }

  /**
   * Returns this fault, starting again every {@code period}, which is at least a millisecond and
   * longer than the span given to {@link #between}.
   */
  public Fault every(Duration period) {
    if (end == NEVER) {
      throw new IllegalStateException("Only a fault that ends can repeat: call between first");
    }
    if (nanos("period", period) <= end - start || period.compareTo(SHORTEST_PERIOD) < 0) {
      throw new IllegalArgumentException(
          "period must be at least %s and longer than the fault's %s, but was %s"
              .formatted(SHORTEST_PERIOD, Duration.ofNanos(end - start), period));
    }
    return new Fault(kind, amount, extent, start, end, period.toNanos());
  }

  boolean isActive(long time) {
    return time >= start && phase(time) < end - start;
  }

  /** Returns the first moment after {@code time} at which the fault starts or ends. */
  long nextChange(long time) {
    if (time < start) {
      return start;
    }
    long began = time - phase(time);
    if (isActive(time)) {
      return began + (end - start);
    }
    return period == 0 ? NEVER : began + period;
  }

  /** Returns the first moment after {@code time} at which the fault starts. */
  long nextStart(long time) {
    long change = nextChange(time);
    return isActive(time) && change < NEVER ? nextChange(change) : change;
  }

  /** Returns when the fault last started, if it is active at {@code time}. */
  long lastStart(long time) {
    return time - phase(time);
  }

  /** Returns this fault lasting {@code factor} times as long, if it ends and that leaves a gap. */
  Fault withLengthTimes(double factor) {
    long length = (long) ((double) (end - start) * factor);
    return end == NEVER || (period != 0 && length >= period)
        ? this
        : new Fault(kind, amount, extent, start, start + Math.max(1, length), period);
  }

  /** Returns this fault with {@code factor} times the slowness, or the share of calls. */
  Fault withSeverityTimes(double factor) {
    boolean slows = kind == Kind.SLOW || kind == Kind.COLD;
    double scaled = slows ? Math.max(1, amount * factor) : Math.min(1, amount * factor);
    return scaled == amount ? this : new Fault(kind, scaled, extent, start, end, period);
  }

  private long phase(long time) {
    return period == 0 ? time - start : (time - start) % period;
  }

  private static long nanos(String name, Duration value) {
    return Checks.notNegative(name, value).toNanos();
  }
}
