package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker.Watch;
import io.fairlead.support.Checks;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One tracker's watch on one member. It carries reports into the control queue, which guards its
 * findings, and keeps what the watch throws away from the balancer.
 */
final class MemberWatch implements HealthTracker.Reporter {
  static final MemberWatch[] NONE = {};

  private static final Logger logger = LoggerFactory.getLogger(HealthTracker.class);
  private static final Watch INERT = new Watch() {};

  final BoundTracker tracker;
  private final Member member;
  private final BalancerControl control;
  private volatile Watch delegate = INERT;
  private boolean closed;

  ConnectivityState state = ConnectivityState.READY;
  String reason = "";
  boolean draining;
  boolean idle;

  MemberWatch(BoundTracker tracker, Member member, BalancerControl control) {
    this.tracker = tracker;
    this.member = member;
    this.control = control;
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
      if (ending == CallEnding.OVERLOADED) {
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
  }

  @Override
  public void report(ConnectivityState reported, String why) {
    requireNonNull(reported, "state");
    requireNonNull(why, "reason");
    submit(() -> accept(reported, why));
  }

  private void accept(ConnectivityState reported, String why) {
    boolean wasIdle = idle;
    idle = reported == ConnectivityState.IDLE;
    if (idle && !wasIdle) {
      control.republish(); // a picker wakes members only once, and the status may look unchanged
    }
    boolean trying = idle || reported == ConnectivityState.CONNECTING;
    // A failure stands until READY, or a dead pool would look CONNECTING for ever.
    if (!(trying && state == ConnectivityState.TRANSIENT_FAILURE)) {
      state =
          reported == ConnectivityState.SHUTDOWN ? ConnectivityState.TRANSIENT_FAILURE : reported;
      reason = why;
    }
  }

  @Override
  public void reportDraining(boolean isDraining) {
    submit(() -> draining = isDraining);
  }

  private void submit(Runnable finding) {
    control.queue.execute(
        () -> {
          if (!closed) {
            finding.run();
            control.reassess(member);
          }
        });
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
    return member.equals(control.snapshot().lastHealthy);
  }

  private void log(Throwable t) {
    logger.warn(
        "Tracker {} failed on {}", Checks.quote(tracker.name()), Checks.quote(member.id()), t);
  }
}
