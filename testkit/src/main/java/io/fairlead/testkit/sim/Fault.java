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
    FAILING,
    BLACK_HOLE,
    PAUSED,
    UNLISTED
  }

  final Kind kind;

  /** The factor of a slow server, or the share of calls that a failing one fails. */
  final double amount;

  final long delayNanos;
  private final long start;
  private final long end;
  private final long period;

  private Fault(Kind kind, double amount, long delayNanos, long start, long end, long period) {
    this.kind = kind;
    this.amount = amount;
    this.delayNanos = delayNanos;
    this.start = start;
    this.end = end;
    this.period = period;
  }

  private static Fault always(Kind kind, double amount, long delayNanos) {
    return new Fault(kind, amount, delayNanos, 0, NEVER, 0);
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

  /** Returns the fault in which calls that arrive are never answered. */
  public static Fault blackHole() {
    return always(Kind.BLACK_HOLE, 0, 0);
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
    return new Fault(kind, amount, delayNanos, nanos("start", start), NEVER, 0);
  }

  /** Returns this fault, once: from {@code start} into the run until just before {@code end}. */
  public Fault between(Duration start, Duration end) {
    if (nanos("start", start) >= nanos("end", end)) {
      throw new IllegalArgumentException("end must be after " + start + ", but was " + end);
    }
    return new Fault(kind, amount, delayNanos, start.toNanos(), end.toNanos(), 0);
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
    return new Fault(kind, amount, delayNanos, start, end, period.toNanos());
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

  private long phase(long time) {
    return period == 0 ? time - start : (time - start) % period;
  }

  private static long nanos(String name, Duration value) {
    return Checks.notNegative(name, value).toNanos();
  }
}
