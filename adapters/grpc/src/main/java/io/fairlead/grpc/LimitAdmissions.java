package io.fairlead.grpc;

import io.fairlead.Lease;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import io.grpc.Metadata;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Holds the leases that calls under an adaptive limit have been promised, until gRPC sends them.
 * Thread-safe.
 *
 * <p>gRPC lets a policy refuse or delay a call only in its pick, so under a limit the lease must
 * start there. A call over the limit waits in gRPC's buffer, and its next pick finds its admission
 * by the identity of its headers. But gRPC never says that it has dropped a picked or buffered
 * call. So a sweep takes back each lease that has gone unclaimed for a whole period.
 */
final class LimitAdmissions {
  /** gRPC picks again for every buffered call whenever one is admitted, which bounds the line. */
  static final int MOST_WAITING = 1_000;

  private static final Duration SWEEP_PERIOD = Duration.ofMillis(100);

  /** A refusal holds no place, so it can wait longer for a busy channel to deliver it. */
  private static final int SWEEPS_FOR_REFUSALS = 100;

  private final Map<Metadata, Admission> byCall = new ConcurrentHashMap<>();
  private final AtomicBoolean sweepIsSet = new AtomicBoolean();
  private final Time time;
  private final Runnable pickAgain;
  private volatile Time.@Nullable Timer sweep;
  private volatile boolean closed;

  /** {@code pickAgain} makes gRPC pick again for its buffered calls. */
  LimitAdmissions(Time time, Runnable pickAgain) {
    this.time = time;
    this.pickAgain = pickAgain;
  }

  @Nullable Admission find(Metadata call) {
    return byCall.get(call);
  }

  Admission add(Metadata call, CompletableFuture<Lease<SubchannelServer>> lease) {
    var admission = new Admission(call, lease);
    byCall.put(call, admission);
    if (!lease.isDone()) {
      Stages.whenDone(lease, (granted, refusal) -> pickAgain.run());
    }
    sweepLater();
    return admission;
  }

  private void sweepLater() {
    if (!sweepIsSet.get() && sweepIsSet.compareAndSet(false, true)) {
      sweep = time.schedule(SWEEP_PERIOD, () -> time.offload(this::sweep));
    }
    if (closed) {
      close();
    }
  }

  private void sweep() {
    for (Admission admission : byCall.values()) {
      int allowed = admission.lease.isCompletedExceptionally() ? SWEEPS_FOR_REFUSALS : 1;
      if (admission.lease.isDone() && admission.sweepsSinceDone++ >= allowed) {
        admission.withdraw();
      }
    }
    sweepIsSet.set(false);
    if (!byCall.isEmpty()) {
      sweepLater();
    }
  }

  void close() {
    closed = true;
    Time.Timer timer = sweep;
    if (timer != null) {
      timer.cancel();
    }
    byCall.values().forEach(Admission::withdraw);
  }

  /** One call's place: waiting, granted or refused. */
  final class Admission {
    final CompletableFuture<Lease<SubchannelServer>> lease;
    private final Metadata call;

    /** Used only by sweeps, which never overlap. */
    private int sweepsSinceDone;

    private Admission(Metadata call, CompletableFuture<Lease<SubchannelServer>> lease) {
      this.call = call;
      this.lease = lease;
    }

    /** Returns whether the caller now owns the lease, which at most one caller does. */
    boolean claim() {
      return byCall.remove(call, this);
    }

    /** Gives up the place. If the call is still buffered, its next pick starts afresh. */
    void withdraw() {
      if (claim()) {
        if (!lease.cancel(false) && !lease.isCompletedExceptionally()) {
          lease.join().cancel();
        }
        pickAgain.run();
      }
    }
  }
}
