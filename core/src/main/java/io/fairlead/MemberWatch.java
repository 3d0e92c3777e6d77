package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker.Watch;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One tracker's watch on one member. It applies each report to the member at once, on the reporting
 * thread, and then tells the control queue. It also keeps what the watch throws from the balancer.
 */
final class MemberWatch implements HealthTracker.Reporter {
  static final MemberWatch[] NONE = {};

  private static final Logger logger = LoggerFactory.getLogger(HealthTracker.class);
  private static final Watch INERT = new Watch() {};
  private static final Finding FIRST = new Finding(ConnectivityState.READY, "", false, false);

  final BoundTracker tracker;

  private final Member member;
  private final BalancerControl control;
  private final AtomicReference<Finding> finding = new AtomicReference<>(FIRST);
  private volatile Watch delegate = INERT;
  private volatile boolean onTrial;
  private volatile boolean closed;

  /** What the watch has reported so far. */
  record Finding(ConnectivityState state, String reason, boolean draining, boolean idle) {
    Finding after(ConnectivityState reported, String why) {
      boolean nowIdle = reported == ConnectivityState.IDLE;
      boolean trying = nowIdle || reported == ConnectivityState.CONNECTING;
      // A failure stands until READY, or a dead pool would look CONNECTING for ever.
      if (trying && state == ConnectivityState.TRANSIENT_FAILURE) {
        return new Finding(state, reason, draining, nowIdle);
      }
      return new Finding(
          reported == ConnectivityState.SHUTDOWN ? ConnectivityState.TRANSIENT_FAILURE : reported,
          why,
          draining,
          nowIdle);
    }
  }

  MemberWatch(BoundTracker tracker, Member member, BalancerControl control) {
    this.tracker = tracker;
    this.member = member;
    this.control = control;
  }

  Finding finding() {
    return requireNonNull(finding.get());
  }

  void open() {
    try {
      delegate = requireNonNull(tracker.instance().watch(member.server(), this), "watch");
    } catch (Throwable t) {
      log(t);
      if (!tracker.advisory()) {
        report(ConnectivityState.TRANSIENT_FAILURE, t.toString());
      }
    }
  }

  void tell(Consumer<Watch> event) {
    try {
      event.accept(delegate);
    } catch (Throwable t) {
      log(t);
    }
  }

  void onCallEnded(CallEnding ending, long latencyNanos) {
    try {
      if (ending.isOverload()) {
        delegate.onCallOverloaded(latencyNanos);
      } else {
        delegate.onCallEnded(ending.outcome, latencyNanos);
      }
    } catch (Throwable t) {
      log(t);
    }
  }

  @Nullable Object connection() {
    return delegate.connection();
  }

  void close() {
    closed = true;
    tell(Watch::close);
    delegate = INERT;
    if (onTrial) {
      member.cautions.setOnTrial(false);
    }
  }

  @Override
  public void report(ConnectivityState reported, String why) {
    requireNonNull(reported, "state");
    requireNonNull(why, "reason");
    change(before -> before.after(reported, why));
  }

  @Override
  public void reportDraining(boolean draining) {
    change(before -> new Finding(before.state, before.reason, draining, before.idle));
  }

  @Override
  public void reportOnTrial(boolean isOnTrial) {
    if (!closed) {
      onTrial = isOnTrial;
      member.cautions.setOnTrial(isOnTrial);
    }
  }

  private void change(UnaryOperator<Finding> change) {
    if (closed) {
      return;
    }
    Finding before = finding.getAndUpdate(change);
    Finding after = change.apply(before);
    if (!after.equals(before)) {
      member.refreshHealth();
      control.onReport(member, /* becameIdle= */ after.idle && !before.idle);
    }
  }

  @Override
  public void afterReports(Runnable task) {
    control.afterPublishing(requireNonNull(task, "task"));
  }

  @Override
  public void requestRefresh() {
    control.requestRefresh();
  }

  @Override
  public int inFlight() {
    return member.inFlight();
  }

  @Override
  public boolean isLastAvailable() {
    return member.equals(control.snapshot().availability.lastHealthy());
  }

  @Override
  public boolean isPoolDown() {
    return control.snapshot().availability.healthy() == 0;
  }

  @Override
  public boolean isPoolRefusing() {
    return control.snapshot().choice.hasRefusedSuspects();
  }

  private void log(Throwable t) {
    ControlQueue.guard(
        () ->
            logger.warn(
                "Tracker {} failed on {}",
                Checks.quote(tracker.name()),
                Checks.quote(member.id()),
                t));
  }
}
