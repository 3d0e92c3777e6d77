package io.fairlead;

import io.fairlead.HealthTracker.Watch;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A balancer's control path. Updates, reports and timers are events in one queue, which guards
 * every field here; after each burst their joint effect is published as one {@link
 * BalancerSnapshot}, and only then are listeners told and removed members let go.
 */
final class BalancerControl implements PoolContext.Owner {
  private static final Logger logger = LoggerFactory.getLogger(Balancer.class);

  final ControlQueue queue = new ControlQueue(this::settle);
  private final Runnable refreshRequests = coalescing(() -> this.needsRefresh = true);
  private final Runnable connectRequests = coalescing(this::connect);
  final PoolContext context;
  final MemberRegistry registry;

  private final Balancer<?> balancer;
  private final PolicyRunner policy;
  private final Queue<Consumer<Listener>> announcements = new ArrayDeque<>(2);

  /** Members whose status may have changed in this burst. */
  private Set<Member> reported = new LinkedHashSet<>();

  private BalancerSettings settings;
  private List<Member> available = List.of();
  private ServerSource.@Nullable Subscription subscription;
  private @Nullable Object currentSink;
  private @Nullable Throwable sourceError;
  private boolean hasList;
  private boolean closed;
  private boolean needsBuild;
  private boolean needsSnapshot;
  private boolean needsRefresh;

  BalancerControl(
      Balancer<?> balancer, BalancerSettings settings, RandomGenerator random, Listeners listener) {
    this.balancer = balancer;
    this.settings = settings;
    context =
        new PoolContext(
            settings.time(), random, settings.timed(), settings.histograms(), listener, this);
    policy = new PolicyRunner(settings.policy(), context, () -> submit(() -> needsBuild = true));
    registry = new MemberRegistry(this, context);
    registry.setTrackers(settings.trackers());
  }

  BalancerSnapshot snapshot() {
    return balancer.snapshot;
  }

  /** Runs {@code event} unless the balancer has closed, without waiting for it. */
  void submit(Runnable event) {
    queue.execute(unlessClosed(event));
  }

  /** Runs {@code event} unless the balancer has closed, and waits until its effect is visible. */
  void submitAndWait(Runnable event) {
    queue.executeAndWait(unlessClosed(event));
  }

  private Runnable coalescing(Runnable event) {
    return queue.coalescing(unlessClosed(event));
  }

  private Runnable unlessClosed(Runnable event) {
    return () -> {
      if (!closed) {
        event.run();
      }
    };
  }

  @Override
  public void onDrained(Member member) {
    queue.execute(() -> registry.onDrained(member));
  }

  /** Runs {@code task} once the effect of all earlier events is visible, even after a close. */
  void afterPublishing(Runnable task) {
    queue.execute(() -> announce(listener -> queue.execute(task)));
  }

  void requestRefresh() {
    refreshRequests.run();
  }

  void requestConnect() {
    connectRequests.run();
  }

  // ---- Events. Everything below runs in the queue.

  void update(Map<String, ListedServer> listings) {
    needsBuild |= registry.replace(listings);
    needsSnapshot |= !hasList || sourceError != null;
    hasList = true;
    sourceError = null;
  }

  void onSourceError(Throwable error) {
    logger.warn("{} could not get its servers: {}", name(), Checks.printable(error.toString()));
    sourceError = error;
    needsSnapshot = true;
  }

  void setPolicy(Policy newPolicy) {
    needsBuild |= policy.setPolicy(newPolicy);
  }

  /** Replaces the list first, so that no new tracker watches a server that is leaving. */
  void reconfigure(BalancerSettings newSettings, @Nullable Map<String, ListedServer> listings) {
    registry.setTrackers(newSettings.trackers());
    if (listings != null) {
      update(listings);
    }
    registry.watchListed();
    setPolicy(newSettings.policy());
    needsSnapshot |= !settings.equals(newSettings);
    settings = newSettings;
  }

  <S extends Server> void discover(ServerSource<S> source) {
    unsubscribe();
    var sink = new BalancerSourceSink<S>(this);
    currentSink = sink;
    try {
      subscription = source.subscribe(sink, context.time);
    } catch (RuntimeException e) {
      onSourceError(e);
    }
  }

  boolean isCurrent(BalancerSourceSink<?> sink) {
    return sink.equals(currentSink);
  }

  private void unsubscribe() {
    currentSink = null;
    if (subscription != null) {
      queue.executeAndWait(subscription::close); // an event of its own, in case it throws
      subscription = null;
    }
  }

  private void connect() {
    for (Member member : registry.listed()) {
      for (MemberWatch watch : member.watches) {
        if (watch.idle) {
          watch.tell(Watch::connect);
        }
      }
    }
  }

  void close() {
    unsubscribe();
    registry.replace(Map.of());
    closed = true;
    needsBuild = true;
  }

  void republish() {
    needsSnapshot = true;
  }

  void reassess(Member member) {
    reported.add(member);
  }

  void announce(Consumer<Listener> event) {
    announcements.add(event);
  }

  @Override
  public void rebuildAfter(Duration delay) {
    policy.rebuildAfter(delay);
  }

  private void settle() {
    if (!reported.isEmpty()) {
      Set<Member> members = reported;
      reported = new LinkedHashSet<>();
      members.forEach(this::updateHealth);
    }
    if (needsBuild || needsSnapshot) {
      publish();
    }
    registry.settle();
    if (needsRefresh) {
      needsRefresh = false;
      announce(Listener::onRefreshRequested);
      if (subscription != null) {
        queue.execute(subscription::refresh);
      }
    }
    while (!announcements.isEmpty()) {
      announcements.remove().accept(context.listener);
    }
  }

  private void updateHealth(Member member) {
    MemberHealth before = member.health;
    MemberHealth after = MemberHealth.of(member.watches);
    member.health = after;
    if (member.removed || after.equals(before)) {
      return;
    }
    needsSnapshot = true;
    if (after.state() != before.state()) {
      logChange(
          name() + " server " + Checks.quote(member.id()),
          before.state(),
          after.state(),
          after::why);
      announceHealth(member);
    }
  }

  void announceHealth(Member member) {
    MemberHealth health = member.health;
    announce(
        listener ->
            listener.onServerStateChanged(
                member.server(), health.state(), health.tracker(), health.reason()));
  }

  private void publish() {
    BalancerSnapshot before = snapshot();
    BalancerSnapshot after = newSnapshot();
    balancer.snapshot = after;
    if (after.state != before.state) {
      logChange(name(), before.state, after.state, after::diagnosis);
      announce(listener -> listener.onStateChanged(after.state));
    }
    announce(Listener::onPickerChanged);
  }

  /** Builds a picker if the pool has changed. Also makes the first snapshot, before any event. */
  BalancerSnapshot newSnapshot() {
    List<Member> listed = registry.listed();
    PoolAvailability availability = PoolAvailability.assess(listed, settings);
    if (needsBuild || !available.equals(availability.available())) {
      available = availability.available();
      policy.build(new Pool(available, listed, context));
    }
    needsBuild = false;
    needsSnapshot = false;

    Picker picker = availability.idle() ? waking(policy.picker()) : policy.picker();
    Throwable error = policy.error() == null ? sourceError : policy.error();
    return new BalancerSnapshot(
        picker, settings, state(availability), hasList, listed, availability, error);
  }

  private ConnectivityState state(PoolAvailability availability) {
    if (closed) {
      return ConnectivityState.SHUTDOWN;
    } else if (!hasList && sourceError == null) {
      return ConnectivityState.CONNECTING;
    } else if (policy.isStranded()) {
      return ConnectivityState.TRANSIENT_FAILURE;
    }
    return availability.state();
  }

  /**
   * Returns a picker whose first pick asks idle members to connect, so that others test nothing.
   */
  private Picker waking(Picker picker) {
    var woken = new AtomicBoolean();
    return request -> {
      if (!woken.get() && woken.compareAndSet(false, true)) {
        requestConnect();
      }
      return picker.pick(request);
    };
  }

  private String name() {
    return Checks.quote(settings.name());
  }

  private static void logChange(
      String subject, ConnectivityState from, ConnectivityState to, Supplier<String> why) {
    if (to == ConnectivityState.TRANSIENT_FAILURE) {
      logger.warn("{} is {}: {}", subject, to, why.get());
    } else if (from == ConnectivityState.TRANSIENT_FAILURE) {
      logger.info("{} is {}", subject, to);
    } else {
      logger.debug("{} is {}", subject, to);
    }
  }
}
