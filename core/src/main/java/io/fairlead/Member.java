package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A server together with its live state. One member stands for one {@linkplain Server#id id} across
 * updates and changes of policy. Every method is thread-safe and lock-free, and reading writes
 * nothing.
 */
public final class Member {
  /*
   * Design note: a member's life.
   *
   * A member is made when its id is first listed. When the id leaves the list, the member lingers
   * until its last call ends, and comes back with its counts if the id is listed again. After that
   * last call it is sealed, and its watches and connections are closed.
   *
   * Sealing guarantees that no call starts on a connection that is being closed. It swaps an in-flight
   * count of zero for a flag, in one CAS. A thread that still holds an old picker then sees that its
   * increment came too late, and picks again. Simply closing at removal would cut off open calls, and
   * testing the count before closing would race with such a thread.
   *
   * Counts are exact. Calls in flight and successes share one long, so that a success costs one atomic
   * write. The successes there wrap at 32 bits, and a checkpoint that moves long before they can lap
   * it supplies the rest. The two moving averages are updated without a CAS: a race loses one sample,
   * which an average can spare, and opaque access keeps each value whole.
   */

  static final Comparator<Member> BY_ID = Comparator.comparing(Member::id);
  static final int UNLIMITED = Integer.MAX_VALUE;

  private static final int SEALED = 1 << 30;
  private static final long ONE_SUCCESS = 1L << 32;
  private static final int CHECKPOINT_INTERVAL = 1 << 16;
  private static final int LATENCY_SHIFT = 3;
  private static final float FAILURE_GAIN = 1f / 16;
  private static final float NEGLIGIBLE_RATE = 1e-4f;

  /** The low bits of {@link #flags} are cautions. The rest count how often one has been raised. */
  private static final int CAUTION_BITS = 0xFF;

  private static final VarHandle FLAGS = handle(MethodHandles.lookup(), "flags", int.class);
  private static final VarHandle CEILING =
      handle(MethodHandles.lookup(), "ceiling", ServerCeiling.class);
  private static final VarHandle HEALTH =
      handle(MethodHandles.lookup(), "health", MemberHealth.class);
  private static final VarHandle CALLS = handle(MethodHandles.lookup(), "calls", long.class);
  private static final VarHandle CHECKPOINT =
      handle(MethodHandles.lookup(), "checkpoint", long.class);
  private static final VarHandle FAILURES = handle(MethodHandles.lookup(), "failures", long.class);
  private static final VarHandle OVERLOADS =
      handle(MethodHandles.lookup(), "overloads", long.class);
  private static final VarHandle CANCELLATIONS =
      handle(MethodHandles.lookup(), "cancellations", long.class);
  private static final VarHandle LATENCY =
      handle(MethodHandles.lookup(), "latencyNanos", long.class);
  private static final VarHandle FAILURE_RATE =
      handle(MethodHandles.lookup(), "failureRate", float.class);

  final PoolContext context;
  final @Nullable LatencyHistogram histogram;

  final MemberCautions cautions = new MemberCautions(this);

  // Written by whichever thread a tracker reports on.
  volatile MemberHealth health = MemberHealth.HEALTHY;
  private volatile int flags;

  /** Whether the control queue has yet to look at the latest report. */
  final AtomicBoolean reportQueued = new AtomicBoolean();

  // Written by the control path.
  private volatile Server server;
  volatile ListedServer listing;
  volatile int position;
  volatile MemberMeters meters = MemberMeters.NONE;
  int metersWanted;
  volatile MemberWatch[] watches = MemberWatch.NONE;
  volatile boolean usable;

  /** The health that the last snapshot was made from. */
  MemberHealth assessed = MemberHealth.HEALTHY;

  /** The state that listeners last heard of. */
  ConnectivityState announced = ConnectivityState.READY;

  /** False while a balancer's trackers have never yet passed the member. */
  volatile boolean hasBeenHealthy = true;

  volatile boolean removed;

  /** Whether something is to be closed when the last call ends. */
  volatile boolean awaitsDrain;

  // Written by the call path.
  private volatile @Nullable ServerCeiling ceiling;
  private volatile long calls;
  private volatile long checkpoint;
  volatile long failures;
  volatile long overloads;
  volatile long cancellations;

  @SuppressWarnings("unused") // through LATENCY
  private long latencyNanos;

  @SuppressWarnings("unused") // through FAILURE_RATE
  private float failureRate;

  /** A hint for retries, which a race may leave one call out of date. */
  private boolean lastCallFailed;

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
   * Returns whether the server counts as capacity, which is lost while it is unavailable. One that
   * is draining, has weight 0, or has never yet been healthy does not.
   */
  public boolean countsAsCapacity() {
    return hasBeenHealthy && takesNewTraffic();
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
        ? start(request, listening, /* holdsPermit= */ false, null)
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
  <S extends Server> @Nullable Lease<S> tryStart(
      Request request, int limit, boolean holdsPermit, @Nullable AdaptiveLimit adaptive) {
    boolean entered = limit == UNLIMITED ? tryEnter() : tryEnterBelow(limit);
    return entered ? start(request, meters, holdsPermit, adaptive) : null;
  }

  private <S extends Server> Lease<S> start(
      Request request,
      MemberMeters listening,
      boolean holdsPermit,
      @Nullable AdaptiveLimit adaptive) {
    Deadline deadline = request == Request.any() ? null : request.deadlineOn(context.time);
    LeaseExtras extras =
        deadline == null && adaptive == null
            ? null
            : new LeaseExtras(
                deadline,
                adaptive,
                null,
                request.isStreaming()
                    ? LeaseExtras.UNTIMED
                    : context.timed ? 0 : context.time.nanoTime());
    boolean timed = context.timed && !request.isStreaming();
    long now = timed ? context.time.nanoTime() : 0;
    @SuppressWarnings("unchecked") // a router lists only servers of its own type
    var chosen = (S) server;
    listening.onCallStarted(timed, now);
    context.listener.onCallStarted(chosen);
    return new Lease<>(this, chosen, listening, timed, now, holdsPermit, extras);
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
      lastCallFailed = true;
      if (ending.isOverload()) {
        OVERLOADS.getAndAdd(this, 1L);
      }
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
      lastCallFailed = false;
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

  boolean lastCallFailed() {
    return lastCallFailed;
  }

  /** Combines what the watches say now. Of threads that race, the last has seen every report. */
  void refreshHealth() {
    MemberHealth seen;
    do {
      seen = health;
    } while (!HEALTH.compareAndSet(this, seen, MemberHealth.of(watches)));
    raise(MemberCautions.STALE);
  }

  boolean hasCautions() {
    return (flags & CAUTION_BITS) != 0;
  }

  boolean isOnTrial() {
    return hasCaution(MemberCautions.ON_TRIAL);
  }

  boolean hasCaution(int caution) {
    return (flags & caution) != 0;
  }

  /** Returns what the adaptive limit knows of this server, making it on first use. */
  ServerCeiling ceiling() {
    if (ceiling == null) {
      CEILING.compareAndSet(this, null, new ServerCeiling(context.time));
    }
    return requireNonNull(ceiling);
  }

  /** Returns whether the adaptive limit has found that the server has no room for such a call. */
  boolean isAtCeiling(boolean retry) {
    ServerCeiling known = ceiling;
    return known != null && known.isReached(retry, context.time);
  }

  void raise(int caution) {
    int seen;
    do {
      seen = flags;
    } while (!FLAGS.compareAndSet(this, seen, (seen + CAUTION_BITS + 1) | caution));
  }

  void lower(int caution) {
    FLAGS.getAndBitwiseAnd(this, ~caution);
  }

  /** Lowers the STALE flag if the picker rightly offers the member, and no news has come since. */
  void confirmOffered() {
    int seen;
    do {
      seen = flags;
    } while ((seen & MemberCautions.STALE) != 0
        && !cautions.isWithdrawn()
        && !FLAGS.compareAndSet(this, seen, seen & ~MemberCautions.STALE));
  }

  static VarHandle handle(MethodHandles.Lookup owner, String field, Class<?> type) {
    try {
      return owner.findVarHandle(owner.lookupClass(), field, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(field, e);
    }
  }
}
