package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A group's control path.
 *
 * <p>It guarantees that a change to a group is atomic for callers: no call sees a child half added,
 * and no child is closed while a call can still be routed to it.
 *
 * <p>Accepted changes, children's reports and timers are events in one queue, which guards every
 * field here and in each {@link ChildSlot}. After a burst of events the aggregator is built again,
 * and the result is published as one {@link GroupSnapshot}. Only then are departing children closed
 * and listeners told. A lock would be simpler, but children report from the threads that end calls,
 * and listeners may call back into the group.
 *
 * <p>A change passes through {@link GroupChangeLog}, which checks it on the caller's thread. It
 * then reaches a {@link ChildSlot}, which is a child's id, recipe and list. A {@link ChildRun} is
 * one life of that child's router. {@link GroupDispatcher} is the call path.
 */
final class GroupControl {
  private static final Logger logger = LoggerFactory.getLogger(BalancerGroup.class);
  private static final int MOST_KEPT = 1_000;

  /** A pass over more children or servers than this is kept off threads that are in a hurry. */
  static final int FEW = 32;

  final ControlQueue queue = new ControlQueue(this::settle, task -> time().offload(task));
  private final Runnable connectRequests =
      queue.coalescing(() -> runSized(slots().size(), () -> slots().forEach(ChildSlot::connect)));
  final GroupChangeLog changeLog = new GroupChangeLog(this);
  final ServerIndex index = new ServerIndex();
  final ChildDepartures departures = new ChildDepartures();
  final Listener listener;
  volatile GroupSnapshot snapshot;

  /** Whether any server or call has ever failed. Until then no child has a last resort to offer. */
  volatile boolean hasHadFailures;

  private final Map<String, ChildSlot> slots = new LinkedHashMap<>();

  /** Removed children that still run, oldest first. */
  private final Map<String, ChildSlot> kept = new LinkedHashMap<>();

  private final InheritedSettings own;
  private volatile InheritedSettings inherited;
  private GroupSettings settings;

  /** Null while the group is stopped. */
  private @Nullable AggregatorRunner runner;

  /** How many changes were run by an earlier caller's event, before their own event came up. */
  private int changesAhead;

  private boolean closed;
  private boolean needsBuild;
  private boolean pickerChanged;
  private boolean needsRefresh;

  GroupControl(GroupSettings settings, InheritedSettings own, Listener listener) {
    this.settings = settings;
    this.own = own;
    this.inherited = own;
    this.listener = listener;
    this.snapshot = newSnapshot();
  }

  /** Runs {@code change} in its turn unless the group has closed, and waits as {@link #commit}. */
  void change(Runnable change) {
    changeLog.accept(change);
    commit(null);
  }

  /**
   * Runs the change that the change log has just accepted for the child {@code id}, or with null
   * for all, and waits until it is visible below this group, in it and above it.
   */
  void commit(@Nullable String id) {
    queue.executeAndWait(() -> runChanges(id));
    for (GroupControl group = this; group != null; group = group.changeLog.parent()) {
      group.queue.executeAndWait(() -> {});
    }
  }

  /** Takes no lock and does not wait, since a call to an IDLE server may ask. */
  void requestConnect() {
    connectRequests.run();
  }

  // ---- Everything below runs in the queue.

  private void runChanges(@Nullable String id) {
    // Another caller's event may have run this change already. Then that caller is the one waiting
    // for any busy child, so the change is stated again to make this caller wait too.
    boolean overtaken = changesAhead > 0;
    runChanges();
    if (overtaken) {
      waitForChild(id);
    }
  }

  void waitForChild(@Nullable String id) {
    (id == null ? slots.values().stream() : Stream.ofNullable(slots.get(id)))
        .forEach(ChildSlot::waitForChild);
  }

  /** Settles after each change, so that what one closes is closed before the next opens any. */
  private void runChanges() {
    changesAhead--;
    for (Runnable change; (change = changeLog.nextChange()) != null; changesAhead++) {
      try {
        change.run();
      } catch (Throwable t) {
        ControlQueue.guard(() -> logger.error("A change to {} failed", Checks.quote(name()), t));
      }
      settle();
    }
  }

  ChildSlot slot(String id) {
    return requireNonNull(slots.get(id));
  }

  Collection<ChildSlot> slots() {
    return slots.values();
  }

  ChildSlot add(String id, ChildRecipe recipe) {
    ChildSlot slot = kept.get(id);
    if (slot != null && !slot.recipe.equals(recipe)) {
      evict(slot);
      settle();
    }
    slot = Objects.requireNonNullElseGet(kept.remove(id), () -> new ChildSlot(id, recipe, this));
    slots.put(id, slot);
    slot.setListed(true);
    rebuild();
    return slot;
  }

  void remove(String id, boolean keep) {
    ChildSlot slot = requireNonNull(slots.remove(id));
    if (keep && slot.current != null && !retention().isZero()) {
      if (kept.size() == MOST_KEPT) {
        evict(kept.values().iterator().next());
      }
      kept.put(id, slot);
      slot.setListed(false);
      slot.expiry.set(retention(), () -> runSized(slot.size(), () -> evictIfKept(slot)));
    } else {
      slot.discard();
    }
    rebuild();
  }

  private void evictIfKept(ChildSlot slot) {
    if (slot.equals(kept.get(slot.id))) {
      evict(slot);
    }
  }

  private void evict(ChildSlot slot) {
    kept.remove(slot.id);
    slot.discard();
    rebuild();
  }

  void reconfigure(UnaryOperator<GroupSettings> change) {
    GroupSettings before = settings;
    settings = change.apply(before);
    needsBuild |= !settings.equals(before);
  }

  void start(InheritedSettings fromParent) {
    if (runner == null) {
      inherited = fromParent.or(own);
      runner = new AggregatorRunner(this, slots.values());
      rebuild();
    }
  }

  void stop() {
    if (runner != null) {
      runner.stop();
      runner = null;
      slots.values().forEach(ChildSlot::shut);
      List.copyOf(kept.values()).forEach(this::evict);
      rebuild();
    }
  }

  void close() {
    stop();
    slots.values().forEach(ChildSlot::discard);
    slots.clear();
    closed = true;
    rebuild();
  }

  /**
   * Runs {@code step} now, unless it is a pass over {@code size} things that this thread must be
   * spared.
   */
  void runSized(int size, Runnable step) {
    if (size > FEW && ControlQueue.isHurried()) {
      queue.executeCostly(step);
    } else {
      step.run();
    }
  }

  void rebuild() {
    needsBuild = true;
  }

  void announcePicker() {
    pickerChanged = true;
  }

  void announceRefresh() {
    needsRefresh = true;
  }

  boolean isStarted() {
    return runner != null;
  }

  String name() {
    return settings.name();
  }

  Duration retention() {
    return settings.retention();
  }

  InheritedSettings inherited() {
    return inherited;
  }

  Time time() {
    return inherited.timeOrSystem();
  }

  /** Returns an alarm that follows the group's clock, which a parent may replace at each start. */
  Alarm newAlarm() {
    var current =
        new Time() {
          @Override
          public long nanoTime() {
            return time().nanoTime();
          }

          @Override
          public Timer schedule(Duration delay, Runnable task) {
            return time().schedule(delay, task);
          }
        };
    return Alarm.weak(current, queue);
  }

  void settle() {
    GroupSnapshot before = snapshot;
    if (needsBuild && ControlQueue.isHurried() && isCostlyToBuild()) {
      // The empty costly event makes a worker run this method again. Meanwhile calls avoid a child
      // that
      // has failed, because they ask it for its live state.
      queue.executeCostly(() -> {});
      return;
    } else if (needsBuild) {
      build();
      snapshot = newSnapshot();
      if (departures.close()) {
        snapshot = newSnapshot(); // lets go of those that had no call open
      }
      pickerChanged |= isStarted() || before.started || closed;
    } else if (index.hasSharedIds() != before.hasSharedIds) {
      snapshot = newSnapshot();
    }
    pickerChanged |= index.announce(listener);
    if (snapshot.state != before.state) {
      ControlQueue.guard(() -> logChange(before.state));
      listener.onStateChanged(snapshot.state);
    }
    if (pickerChanged) {
      pickerChanged = false;
      listener.onPickerChanged();
    }
    if (needsRefresh) {
      needsRefresh = false;
      listener.onRefreshRequested();
    }
  }

  /** A build may start, switch or close any child, at a cost that grows with the child's list. */
  private boolean isCostlyToBuild() {
    return slots.size() > FEW
        || departures.hasAny()
        || slots.values().stream().anyMatch(ChildSlot::isCostlyToChange);
  }

  private void build() {
    if (runner != null) {
      slots.values().forEach(ChildSlot::advanceSwitch);
      runner.build(settings.aggregator());
      slots.values().forEach(ChildSlot::followDemand);
    }
    needsBuild = false; // the aggregator has seen the children that it started itself
  }

  private GroupSnapshot newSnapshot() {
    return new GroupSnapshot(
        name(), state(), runner, slots.values(), kept.values(), departures, index);
  }

  private ConnectivityState state() {
    if (runner == null) {
      return closed ? ConnectivityState.SHUTDOWN : ConnectivityState.IDLE;
    }
    return ConnectivityState.aggregate(
        slots.values().stream().filter(slot -> slot.used).map(slot -> slot.child.state()).toList());
  }

  private void logChange(ConnectivityState from) {
    String name = Checks.quote(name());
    if (snapshot.state == ConnectivityState.TRANSIENT_FAILURE && !slots.isEmpty()) {
      logger.warn("{} is {}: no child in use can take calls", name, snapshot.state);
    } else if (from == ConnectivityState.TRANSIENT_FAILURE) {
      logger.info("{} is {}", name, snapshot.state);
    } else {
      logger.debug("{} is {}", name, snapshot.state);
    }
  }
}
