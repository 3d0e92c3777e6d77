package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Server;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/**
 * One life of a child's router, from its start to its close, and what it has reported.
 *
 * <p>A router announces changes to its servers first, then to its state, and last its new picker.
 * The reports wait in the inbox until that last one arrives. So when the group acts on a state, it
 * already knows the servers that go with it.
 */
final class ChildRun implements Listener {
  final ChildSlot slot;
  final Router<Server> router;
  final Map<String, Report> reports = new LinkedHashMap<>();
  volatile ConnectivityState state = ConnectivityState.IDLE;

  ChildRecipe recipe;

  private final GroupControl control;
  private final Queue<Runnable> inbox = new ConcurrentLinkedQueue<>();
  private final Runnable refreshRequests;
  private boolean retired;

  /** The last word on one server. */
  record Report(Server server, ConnectivityState state, String tracker, String reason) {}

  private ChildRun(ChildSlot slot, GroupControl control, Router<Server> router) {
    this.slot = slot;
    this.control = control;
    this.router = router;
    this.recipe = slot.recipe;
    this.refreshRequests = control.queue.coalescing(this::relayRefresh);
  }

  static ChildRun start(ChildSlot slot, GroupControl control) {
    InheritedSettings inherited = control.inherited().forChild(slot.id);
    Router<Server> router =
        slot.recipe instanceof ChildRecipe.Nested nested
            ? nested.group()
            : inherited.applyTo(((ChildRecipe.Leaf) slot.recipe).builder()).build();
    var run = new ChildRun(slot, control, router);
    router.addListener(run);
    run.state = run.liveState();
    if (router instanceof BalancerGroup<Server> group) {
      group.control.change(() -> group.control.start(inherited));
    } else {
      router.addListener(new CallRelay(control));
    }
    return run;
  }

  /** Returns the router's state now, which {@link #state} follows a moment later. */
  ConnectivityState liveState() {
    return asChild(router.state());
  }

  private static ConnectivityState asChild(ConnectivityState state) {
    return state == SHUTDOWN ? TRANSIENT_FAILURE : state;
  }

  /** Takes in what has been reported so far. */
  void absorb() {
    for (Runnable report; (report = inbox.poll()) != null; ) {
      if (!retired) {
        report.run();
      }
    }
  }

  /** Drops all later reports. The router runs on until {@link #release}. */
  void retire() {
    retired = true;
  }

  void release() {
    router.removeListener(this);
    if (router instanceof BalancerGroup<Server> group) {
      group.control.change(group.control::stop);
    } else {
      router.close();
    }
  }

  @Override
  public void onServerAdded(Server server) {
    inbox.add(() -> note(new Report(server, READY, "", "")));
  }

  @Override
  public void onServerStateChanged(
      Server server, ConnectivityState newState, String tracker, String reason) {
    if (newState == TRANSIENT_FAILURE) {
      control.hasHadFailures = true;
    }
    inbox.add(
        () -> {
          if (reports.containsKey(server.id())) {
            note(new Report(server, newState, tracker, reason));
          }
        });
  }

  @Override
  public void onServerRemoved(Server server) {
    inbox.add(
        () -> {
          reports.remove(server.id());
          reindex(server.id());
        });
  }

  private void note(Report report) {
    reports.put(report.server().id(), report);
    reindex(report.server().id());
  }

  private void reindex(String id) {
    if (equals(slot.serving)) {
      control.index.set(id, this, reports.get(id));
    }
  }

  @Override
  public void onStateChanged(ConnectivityState newState) {
    inbox.add(
        () -> {
          state = asChild(newState);
          slot.onStateChanged(this);
        });
  }

  @Override
  public void onPickerChanged() {
    inbox.add(() -> slot.onPickerChanged(this));
    control.queue.executeAndWait(this::absorb); // whoever waits for the child waits for this too
  }

  @Override
  public void onRefreshRequested() {
    refreshRequests.run();
  }

  private void relayRefresh() {
    if (!retired) {
      slot.onRefreshRequested();
    }
  }
}
