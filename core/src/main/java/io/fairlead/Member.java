package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Comparator;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A server together with its live state. One member stands for one {@linkplain Server#id id} across
 * updates and changes of policy. Every method is thread-safe and lock-free, and reading writes
 * nothing.
 */
public final class Member {
  /*
   * Counts are exact. The two moving averages are updated without a CAS: a race loses one sample,
   * which an average can spare, and opaque access keeps each value whole.
   *
   * Calls in flight and successes share one long, so that a success is one atomic write to a line that
   * other threads want. The successes there wrap at 32 bits; a checkpoint, moved long before they can
   * lap it, supplies the rest.
   *
   * A removed member is sealed once its last call ends, by swapping an in-flight count of zero for a
   * flag. A thread still holding an old picker then sees that its increment came too late, and never
   * starts a call on a connection that is being closed.
   */

  static final Comparator<Member> BY_ID = Comparator.comparing(Member::id);
  static final int UNLIMITED = Integer.MAX_VALUE;

  private static final int SEALED = 1 << 30;
  private static final long ONE_SUCCESS = 1L << 32;
  private static final int CHECKPOINT_INTERVAL = 1 << 16;
  private static final int LATENCY_SHIFT = 3;
  private static final float FAILURE_GAIN = 1f / 16;
  private static final float NEGLIGIBLE_RATE = 1e-4f;

  private static final VarHandle CALLS = handle("calls", long.class);
  private static final VarHandle CHECKPOINT = handle("checkpoint", long.class);
  private static final VarHandle FAILURES = handle("failures", long.class);
  private static final VarHandle CANCELLATIONS = handle("cancellations", long.class);
  private static final VarHandle LATENCY = handle("latencyNanos", long.class);
  private static final VarHandle FAILURE_RATE = handle("failureRate", float.class);

  final PoolContext context;
  final @Nullable LatencyHistogram histogram;

  // Written by the control path.
  private volatile Server server;
  volatile ListedServer listing;
  volatile int position;
  volatile MemberMeters meters = MemberMeters.NONE;
  int metersWanted;
  volatile MemberWatch[] watches = MemberWatch.NONE;
  volatile MemberHealth health = MemberHealth.HEALTHY;
  volatile boolean usable;
  volatile boolean removed;

  /** Whether something is to be closed when the last call ends. */
  volatile boolean awaitsDrain;

  // Written by the call path.
  private volatile long calls;
  private volatile long checkpoint;
  volatile long failures;
  volatile long cancellations;

  @SuppressWarnings("unused") // through LATENCY
  private long latencyNanos;

  @SuppressWarnings("unused") // through FAILURE_RATE
  private float failureRate;

  Member(ListedServer listing, PoolContext context) {
    this.listing = listing;
    this.server = listing.server();
    this.context = context;
    this.histogram = context.histograms ? new LatencyHistogram() : null;
  }

  /** Returns the server as it was last listed. */
  public Server server() {
    return server;
  }

  /** Returns the server's {@linkplain Server#id id}. */
  public String id() {
    return listing.id();
  }

  /** Returns the server's {@linkplain Server#weight weight}: at least 1 while it is available. */
  public int weight() {
    return listing.weight();
  }

  /** Returns the server's {@linkplain Server#zone zone}, as it was listed. */
  public String zone() {
    return listing.zone();
  }

  /** Returns the server's {@linkplain Server#priority priority}, as it was listed. */
  public int priority() {
    return listing.priority();
  }

  /** Returns an immutable copy of the server's {@linkplain Server#metadata metadata}. */
  public Map<String, String> metadata() {
    return listing.metadata();
  }

  /**
   * Returns the server's place in the caller's list, from 0. A new order alone rebuilds nothing.
   */
  public int position() {
    return position;
  }

  /** Returns the number of calls that have started and not ended. */
  public int inFlight() {
    int count = (int) calls;
    return count < SEALED ? count : 0;
  }

  /** Returns the mean latency of about the last 8 timed successes, at least 1; or 0 before any. */
  public long latencyNanos() {
    return (long) LATENCY.getOpaque(this);
  }

  /** Returns the share of about the last 16 calls that failed, from 0 to 1. */
  public double recentFailureRate() {
    return (float) FAILURE_RATE.getOpaque(this);
  }

  /**
   * Starts a call, for code that uses a {@link Picker} without a {@link Router}. Policies that
   * weigh load or latency learn only from calls tracked like this.
   */
  public Lease<Server> track(Request request) {
    return track(request, meters);
  }

  /** Starts a call as {@link #track(Request)} does, and tells {@code watch} how it ends. */
  public Lease<Server> track(Request request, HealthTracker.Watch watch) {
    requireNonNull(watch, "watch");
    var relay =
        new Pool.Meter() {
          @Override
          public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
            watch.onCallEnded(outcome, latencyNanos);
          }

          @Override
          public void onCallOverloaded(long latencyNanos, long nowNanos) {
            watch.onCallOverloaded(latencyNanos);
          }
        };
    return track(request, meters.plus(watch, relay));
  }

  private Lease<Server> track(Request request, MemberMeters listening) {
    return tryEnter()
        ? start(request, listening, /* holdsPermit= */ false)
        : new Member(listing, context).track(request, listening);
  }

  /** Returns the server's id. */
  @Override
  public String toString() {
    return id();
  }

  /** Takes the new values, and returns whether any differs. */
  boolean relist(ListedServer newListing) {
    boolean changed = !listing.equals(newListing);
    listing = newListing;
    server = newListing.server();
    return changed;
  }

  /** Starts a call, or returns null if the member is sealed or has {@code limit} in flight. */
  <S extends Server> @Nullable Lease<S> tryStart(Request request, int limit, boolean holdsPermit) {
    boolean entered = limit == UNLIMITED ? tryEnter() : tryEnterBelow(limit);
    return entered ? start(request, meters, holdsPermit) : null;
  }

  private <S extends Server> Lease<S> start(
      Request request, MemberMeters listening, boolean holdsPermit) {
    boolean timed = context.timed && !request.isStreaming();
    long now = timed ? context.time.nanoTime() : 0;
    @SuppressWarnings("unchecked") // a router lists only servers of its own type
    var chosen = (S) server;
    listening.onCallStarted(timed, now);
    context.listener.onCallStarted(chosen);
    return new Lease<>(this, chosen, listening, timed, now, holdsPermit);
  }

  private boolean tryEnter() {
    if ((int) (long) CALLS.getAndAdd(this, 1L) < SEALED) {
      return true;
    }
    CALLS.getAndAdd(this, -1L);
    return false;
  }

  private boolean tryEnterBelow(int limit) {
    for (long seen = calls; (int) seen < Math.min(limit, SEALED); seen = calls) {
      if (CALLS.compareAndSet(this, seen, seen + 1)) {
        return true;
      }
    }
    return false;
  }

  long successes() {
    long known = checkpoint;
    return known + ((int) (calls >>> 32) - (int) known);
  }

  /** Counts a call's outcome and takes it out of flight. Returns whether it was the last. */
  boolean leave(CallEnding ending, long latency) {
    Outcome outcome = ending.outcome;
    if (outcome == Outcome.SUCCESS) {
      recordSuccess(ending == CallEnding.SUCCESS ? latency : -1);
    } else if (outcome == Outcome.FAILURE) {
      FAILURES.getAndAdd(this, 1L);
      float rate = (float) FAILURE_RATE.getOpaque(this);
      FAILURE_RATE.setOpaque(this, rate + (1 - rate) * FAILURE_GAIN);
    } else {
      CANCELLATIONS.getAndAdd(this, 1L);
    }
    if (histogram != null && latency >= 0 && outcome != Outcome.CANCELLED) {
      histogram.record(latency);
    }
    boolean success = outcome == Outcome.SUCCESS;
    long before = (long) CALLS.getAndAdd(this, success ? ONE_SUCCESS - 1 : -1L);
    if (success && ((before >>> 32) + 1) % CHECKPOINT_INTERVAL == 0) {
      CHECKPOINT.getAndAdd(this, (long) CHECKPOINT_INTERVAL);
    }
    return (int) before == 1;
  }

  private void recordSuccess(long latency) {
    float rate = (float) FAILURE_RATE.getOpaque(this);
    if (rate != 0) {
      FAILURE_RATE.setOpaque(this, rate < NEGLIGIBLE_RATE ? 0f : rate * (1 - FAILURE_GAIN));
    }
    if (latency >= 0) {
      long mean = latencyNanos();
      long next = mean == 0 ? latency : mean + ((latency - mean) >> LATENCY_SHIFT);
      LATENCY.setOpaque(this, Math.max(1, next));
    }
  }

  /** Bars all further calls, unless one is in flight. Returns whether it did. */
  boolean trySeal() {
    long seen = calls;
    return (int) seen == 0 && CALLS.compareAndSet(this, seen, seen + SEALED);
  }

  boolean isSealed() {
    return (int) calls >= SEALED;
  }

  boolean takesNewTraffic() {
    return listing.takesNewTraffic() && !health.draining();
  }

  private static VarHandle handle(String field, Class<?> type) {
    try {
      return MethodHandles.lookup().findVarHandle(Member.class, field, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(field, e);
    }
  }
}
