package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;

import io.fairlead.Balancer;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.support.Checks;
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
final class Slot {
  private static final Logger logger = LoggerFactory.getLogger(BalancerGroup.class);

  /** How long a child started on demand runs at the least, or it could close before its call. */
  private static final Duration SHORTEST_WAKE = Duration.ofSeconds(10);

  /** How long a child with no list keeps the group from saying that a server is gone. */
  private static final Duration LONGEST_LIST_WAIT = Duration.ofSeconds(10);

  final String id;
  final Child child = new Child(this);
  final Feed feed;

  /** Closes the instances once they have been removed, or unwanted, for long enough. */
  final Alarm expiry;

  /** {@link #current} while the slot is listed, and otherwise null. */
  volatile @Nullable Instance serving;

  /** What calls use: {@link #serving}, but cleared only once a view has another way for them. */
  volatile @Nullable Instance target;

  /** Whether the child has just started, and any server may yet turn out to be its own. */
  volatile boolean awaitsList;

  volatile @Nullable Instance pending;
  @Nullable Instance current;
  Recipe recipe;

  // What the aggregator's last build asked for.
  boolean wanted;
  boolean used;

  private final GroupControl control;
  private final Alarm listWait;
  private final Runnable wakeRequests;
  private boolean listed = true;

  Slot(String id, Recipe recipe, GroupControl control) {
    this.id = id;
    this.recipe = recipe;
    this.control = control;
    this.feed = new Feed(control, this::feedNewest);
    this.expiry = new Alarm(control);
    this.listWait = new Alarm(control);
    this.wakeRequests = control.queue.coalescing(this::openOnDemand);
  }

  /** Starts the child, unless it is running or may not. */
  void open() {
    if (current == null && listed && control.isStarted()) {
      if (recipe instanceof Recipe.Leaf && feed.isSilent()) {
        awaitsList = true;
        listWait.set(LONGEST_LIST_WAIT, this::endListWait);
      }
      current = Instance.start(this, control);
      serve(current);
      feedNewest();
      feed.subscribe();
    }
  }

  /** Starts the child because a call needs it. Any thread may ask, and none waits for another. */
  void wake() {
    wakeRequests.run();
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
    shut();
    control.settle(); // a nested group must have stopped before a later event can start it again
  }

  /** Closes the instances, and keeps the recipe and the list for the next start. */
  void shut() {
    expiry.cancel();
    endListWait();
    feed.unsubscribe();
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
    feed.setSource(source);
    if (current != null) {
      feed.subscribe();
    }
  }

  void reportError(Throwable error) {
    if (recipe instanceof Recipe.Nested nested) {
      nested.group().reportError(error);
    } else {
      feed.reportError(error);
    }
  }

  void reconfigure(Recipe.Leaf newRecipe, @Nullable List<Server> servers) {
    recipe = newRecipe;
    Instance newest = newest();
    if (newest != null && newest.router instanceof Balancer<Server> balancer) {
      newest.recipe = newRecipe;
      Balancer.Builder builder = control.heritage().forChild(id).applyTo(newRecipe.builder());
      if (servers == null) {
        balancer.reconfigure(builder);
      } else {
        balancer.reconfigure(builder, servers);
      }
    }
    if (servers != null) {
      feed.remember(servers);
      afterFeeding();
    }
  }

  /** Gives the child its recipe again, which changes nothing but makes the caller wait for it. */
  void restate() {
    if (recipe instanceof Recipe.Nested nested) {
      GroupControl below = nested.group().control;
      below.queue.executeAndWait(() -> below.restate(null));
    } else {
      reconfigure((Recipe.Leaf) recipe, null);
    }
  }

  void switchTo(Recipe newRecipe, @Nullable List<Server> servers) {
    if (servers != null) {
      feed.remember(servers);
    }
    if (!newRecipe.equals(recipe)) {
      beginSwitch(newRecipe);
    }
    feedNewest();
  }

  private void beginSwitch(Recipe newRecipe) {
    if (current == null) {
      control.departures.add(recipe);
    }
    recipe = newRecipe;
    if (newRecipe instanceof Recipe.Nested) {
      feed.setSource(null);
    }
    retire(pending);
    pending = null;
    if (current != null && !current.recipe.equals(newRecipe)) {
      pending = Instance.start(this, control);
    }
    control.rebuild();
  }

  /** Ends a switch if the new instance is READY, or the old one has nothing better to offer. */
  void advanceSwitch() {
    Instance next = pending;
    Instance old = current;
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
    Instance newest = newest();
    if (newest != null) {
      newest.router.connect();
    }
    child.connect();
  }

  void onStateChanged(Instance instance) {
    if (instance.equals(pending) && instance.state == TRANSIENT_FAILURE) {
      logger.warn(
          "{} is switching its child {} to one that is {}: {}",
          Checks.quote(control.name()),
          Checks.quote(id),
          instance.state,
          Checks.printable(instance.router.stats().reason()));
    }
    if (listed) {
      control.rebuild();
    }
  }

  void onPickerChanged(Instance instance) {
    if (instance.equals(serving)) {
      control.announcePicker();
    }
  }

  void onRefreshRequested() {
    if (listed) {
      feed.refresh();
      control.announceRefresh();
    }
  }

  private @Nullable Instance newest() {
    return pending == null ? current : pending;
  }

  private void feedNewest() {
    Instance newest = newest();
    if (newest != null && newest.router instanceof Balancer<Server> balancer) {
      feed.giveTo(balancer);
    }
    afterFeeding();
  }

  private void afterFeeding() {
    Instance newest = newest();
    if (newest != null) {
      newest.absorb();
    }
    if (!feed.isSilent()) {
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
  private void serve(@Nullable Instance next) {
    Instance old = serving;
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

  private void retire(@Nullable Instance instance) {
    if (instance != null) {
      control.departures.add(instance);
      if (!instance.recipe.equals(recipe)) {
        control.departures.add(instance.recipe);
      }
    }
  }
}
