package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;

import io.fairlead.Balancer;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time.Alarm;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One id of a group: its newest recipe and list, and the instances that run them. It has none while
 * the group is stopped or the aggregator has no need of it, and two during a graceful switch.
 * Changed only in the group's queue.
 */
final class ChildSlot {
  private static final Logger logger = LoggerFactory.getLogger(BalancerGroup.class);

  /** How long a child started on demand runs at the least, or it could close before its call. */
  private static final Duration SHORTEST_WAKE = Duration.ofSeconds(10);

  /** How long a child with no list keeps the group from saying that a server is gone. */
  private static final Duration LONGEST_LIST_WAIT = Duration.ofSeconds(10);

  final String id;
  final Child child = new Child(this);
  final ChildServerList serverList;

  /** Closes the instances once they have been removed, or unwanted, for long enough. */
  final Alarm expiry;

  /** {@link #current} while the slot is listed, and otherwise null. */
  volatile @Nullable ChildRun serving;

  /**
   * The run that calls use. It is {@link #serving}, but is cleared only after a new snapshot is
   * out.
   */
  volatile @Nullable ChildRun target;

  /** Whether the child has just started, and any server may yet turn out to be its own. */
  volatile boolean awaitsList;

  volatile @Nullable ChildRun pending;
  @Nullable ChildRun current;
  ChildRecipe recipe;

  // What the aggregator's last build asked for.
  boolean wanted;
  boolean used;

  private final GroupControl control;
  private final Alarm listWait;
  private final Runnable wakeRequests;
  private boolean listed = true;

  ChildSlot(String id, ChildRecipe recipe, GroupControl control) {
    this.id = id;
    this.recipe = recipe;
    this.control = control;
    this.serverList = new ChildServerList(control, this::feedNewest);
    this.expiry = control.newAlarm();
    this.listWait = control.newAlarm();
    this.wakeRequests =
        control.queue.coalescing(() -> control.runSized(size(), this::openOnDemand));
  }

  /** Starts the child, unless it is running or may not. */
  void open() {
    if (current == null && listed && control.isStarted()) {
      if (recipe instanceof ChildRecipe.Leaf && serverList.isSilent()) {
        awaitsList = true;
        listWait.set(LONGEST_LIST_WAIT, this::endListWait);
      }
      current = ChildRun.start(this, control);
      serve(current);
      feedNewest();
      serverList.subscribe();
    }
  }

  /** Starts the child because a call needs it. Any thread may ask, and none waits for another. */
  void wake() {
    ControlQueue.hurry(wakeRequests);
  }

  /** Returns how many servers a start or a close would go over, as far as that is known. */
  int size() {
    if (recipe instanceof ChildRecipe.Nested nested) {
      return nested.group().control.snapshot.unindexed.size();
    }
    return serverList.size();
  }

  /** Returns whether a build may start, switch or close a child that has many servers. */
  boolean isCostlyToChange() {
    return (current == null || pending != null || control.retention().isZero())
        && size() > GroupControl.FEW;
  }

  void openOnDemand() {
    if (current == null) {
      open();
      if (current != null) {
        expiry.set(Collections.max(List.of(control.retention(), SHORTEST_WAKE)), this::expire);
      }
    }
  }

  /** Lets a child that the aggregator has stopped asking for run out its retention. */
  void followDemand() {
    if (wanted) {
      expiry.cancel();
    } else if (current != null && !expiry.isSet()) {
      if (control.retention().isZero()) {
        shut();
      } else {
        expiry.set(control.retention(), this::expire);
      }
    }
  }

  private void expire() {
    control.runSized(
        size(),
        () -> {
          if (!wanted || !listed) {
            shut();
            // A nested group must have stopped before a later event can start it again.
            control.settle();
          }
        });
  }

  /** Closes the instances, and keeps the recipe and the list for the next start. */
  void shut() {
    expiry.cancel();
    endListWait();
    serverList.unsubscribe();
    serve(null);
    retire(pending);
    retire(current);
    pending = null;
    current = null;
  }

  void discard() {
    shut();
    listed = false;
    control.departures.add(recipe);
  }

  void setListed(boolean isListed) {
    listed = isListed;
    expiry.cancel();
    serve(isListed ? current : null);
  }

  void discover(ServerSource<? extends Server> source) {
    serverList.setSource(source);
    if (current != null) {
      serverList.subscribe();
    }
  }

  void reportError(Throwable error) {
    if (recipe instanceof ChildRecipe.Nested nested) {
      nested.group().reportError(error);
    } else {
      serverList.reportError(error);
    }
  }

  void reconfigure(ChildRecipe.Leaf newRecipe, @Nullable List<Server> servers) {
    recipe = newRecipe;
    ChildRun newest = newest();
    if (newest != null && newest.router instanceof Balancer<Server> balancer) {
      newest.recipe = newRecipe;
      Balancer.Builder builder = control.inherited().forChild(id).applyTo(newRecipe.builder());
      if (servers == null) {
        balancer.reconfigure(builder);
      } else {
        balancer.reconfigure(builder, servers);
      }
    }
    if (servers != null) {
      serverList.remember(servers);
      afterFeeding();
    }
  }

  /**
   * Gives the child its recipe again. That changes nothing, but makes the caller wait for the
   * child.
   */
  void waitForChild() {
    if (recipe instanceof ChildRecipe.Nested nested) {
      GroupControl below = nested.group().control;
      below.queue.executeAndWait(() -> below.waitForChild(null));
    } else {
      reconfigure((ChildRecipe.Leaf) recipe, null);
    }
  }

  void switchTo(ChildRecipe newRecipe, @Nullable List<Server> servers) {
    if (servers != null) {
      serverList.remember(servers);
    }
    if (!newRecipe.equals(recipe)) {
      beginSwitch(newRecipe);
    }
    feedNewest();
  }

  private void beginSwitch(ChildRecipe newRecipe) {
    if (current == null) {
      control.departures.add(recipe);
    }
    recipe = newRecipe;
    if (newRecipe instanceof ChildRecipe.Nested) {
      serverList.setSource(null);
    }
    retire(pending);
    pending = null;
    if (current != null && !current.recipe.equals(newRecipe)) {
      pending = ChildRun.start(this, control);
    }
    control.rebuild();
  }

  /** Ends a switch if the new instance is READY, or the old one has nothing better to offer. */
  void advanceSwitch() {
    ChildRun next = pending;
    ChildRun old = current;
    if (next == null || old == null) {
      return;
    } else if (next.state == READY || old.state != READY) {
      current = next;
      serve(next);
      pending = null;
      retire(old);
    } else if (next.state == IDLE) {
      next.router.connect(); // no pick will reach it
    }
  }

  void connect() {
    ChildRun newest = newest();
    if (newest != null) {
      newest.router.connect();
    }
    child.connect();
  }

  void onStateChanged(ChildRun run) {
    if (run.equals(pending) && run.state == TRANSIENT_FAILURE) {
      ControlQueue.guard(
          () ->
              logger.warn(
                  "{} is switching its child {} to one that is {}: {}",
                  Checks.quote(control.name()),
                  Checks.quote(id),
                  run.state,
                  Checks.printable(run.router.stats().reason())));
    }
    if (listed) {
      control.rebuild();
    }
  }

  void onPickerChanged(ChildRun run) {
    if (run.equals(serving)) {
      control.announcePicker();
    }
  }

  void onRefreshRequested() {
    if (listed) {
      serverList.refresh();
      control.announceRefresh();
    }
  }

  private @Nullable ChildRun newest() {
    return pending == null ? current : pending;
  }

  private void feedNewest() {
    ChildRun newest = newest();
    if (newest != null && newest.router instanceof Balancer<Server> balancer) {
      serverList.giveTo(balancer);
    }
    afterFeeding();
  }

  private void afterFeeding() {
    ChildRun newest = newest();
    if (newest != null) {
      newest.absorb();
    }
    if (!serverList.isSilent()) {
      endListWait();
    }
  }

  private void endListWait() {
    if (awaitsList) {
      awaitsList = false;
      listWait.cancel();
      control.announcePicker(); // calls may be waiting to learn whether their server is gone
    }
  }

  /** Indexes the new servers before it drops the old, so that none they share is ever missing. */
  private void serve(@Nullable ChildRun next) {
    ChildRun old = serving;
    if (!Objects.equals(old, next)) {
      serving = next;
      if (next == null) {
        control.departures.afterPublishing(() -> target = serving);
      } else {
        target = next;
        next.reports.forEach((serverId, report) -> control.index.set(serverId, next, report));
      }
      if (old != null) {
        old.reports.keySet().forEach(serverId -> control.index.set(serverId, old, null));
      }
      control.rebuild();
    }
  }

  private void retire(@Nullable ChildRun run) {
    if (run != null) {
      control.departures.add(run);
      if (!run.recipe.equals(recipe)) {
        control.departures.add(run.recipe);
      }
    }
  }
}
