package io.fairlead.grpc;

import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.grpc.SubchannelWatch.Phase;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * Opens connections to the servers that a selective policy uses, such as {@code pick_first} or a
 * subset, and closes those that it has stopped using.
 *
 * <p>A server counts as healthy until a connection to it fails. The policy therefore chooses among
 * all servers, exactly as if each were connected. Whenever its picker changes, a plan opens the
 * links of the servers for which {@link Stats.Row#why} gives no reason to go without calls. That is
 * only a forecast: a pick that lands on any other server opens that link too.
 *
 * <p>Telling the balancer that an unconnected server is IDLE would be simpler. But the policy would
 * then pass over each server while it connects, and so would end up asking for all of them.
 *
 * <p>A plan reads the whole pool, so a worker makes it. The rest runs in the channel's context.
 */
final class ConnectionPlanner {
  /** A connection that the policy does not use is closed after one to two such periods. */
  private static final Duration SPARE_TIME = Duration.ofSeconds(30);

  /** With this many failures and no connection, trying servers one by one is too slow. */
  private static final int MANY_FAILURES = 8;

  private final Router<?> balancer;
  private final SubchannelTracker links;
  private final Time time;
  private final Runnable afterPlan;
  private final BurstPacer pacer;
  private final Time.Alarm sweep;

  private volatile boolean outdated;
  private boolean awaitsPicker;
  private boolean planning;
  private boolean sweepIsDue;

  private record Plan(List<SubchannelWatch> toOpen, List<SubchannelWatch> spare) {}

  ConnectionPlanner(Router<?> balancer, SubchannelTracker links, Time time, Runnable afterPlan) {
    this.balancer = balancer;
    this.links = links;
    this.time = time;
    this.afterPlan = afterPlan;
    this.pacer = links.thread.newPacer(BurstPacer.USUAL_LONGEST_PAUSE, this::start);
    this.sweep = links.thread.newAlarm();
  }

  /** Asks for a new plan. Any thread may ask. */
  void request() {
    outdated = true;
    pacer.request();
  }

  /** Hears that a link has failed, which the balancer will answer with a new picker. */
  void onFailure() {
    awaitsPicker = true;
  }

  /** Returns whether links may be about to open. */
  boolean isUnsettled() {
    return links.isSelective() && (outdated || planning || awaitsPicker);
  }

  void close() {
    sweep.cancel();
  }

  private void start() {
    if (planning || !links.isSelective()) {
      return;
    }
    outdated = false;
    awaitsPicker = false;
    planning = true;
    int failed = links.count(Phase.FAILED);
    int extra = links.count(Phase.READY) == 0 && failed >= MANY_FAILURES ? failed : 0;
    time.offload(
        () -> {
          Plan plan = plan(extra);
          links.thread.execute(() -> apply(plan));
        });
  }

  /** While the policy is still trying new servers, {@code extra} more are tried beside them. */
  private Plan plan(int extra) {
    var toOpen = new ArrayList<SubchannelWatch>();
    var extras = new ArrayList<SubchannelWatch>();
    var spare = new ArrayList<SubchannelWatch>();
    boolean trying = false;
    for (Stats.Row row : balancer.stats().rows()) {
      var server = (SubchannelServer) row.server();
      SubchannelWatch link = server.link();
      boolean unopened = link.phase() == Phase.UNOPENED;
      if (row.why().isEmpty()) {
        trying = true;
        if (unopened) {
          toOpen.add(link);
        }
      } else if (!unopened && !row.degraded()) {
        spare.add(link);
      } else if (unopened
          && extras.size() < extra
          && SubchannelServer.takesNewCalls(server.attributes())) {
        extras.add(link);
      }
    }
    if (trying) {
      toOpen.addAll(extras);
    }
    return new Plan(toOpen, spare);
  }

  private void apply(Plan plan) {
    planning = false;
    if (!links.isSelective()) {
      return;
    }
    plan.toOpen.forEach(SubchannelWatch::open);
    if (sweepIsDue) {
      sweepIsDue = false;
      plan.spare.forEach(SubchannelWatch::releaseIfUnpicked);
    }
    if (!plan.spare.isEmpty() && !sweep.isSet()) {
      sweep.set(
          SPARE_TIME,
          () -> {
            sweepIsDue = true;
            request();
          });
    }
    if (outdated) {
      request();
    }
    afterPlan.run();
  }
}
