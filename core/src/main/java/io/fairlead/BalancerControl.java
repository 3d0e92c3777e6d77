package io.fairlead;

import io.fairlead.HealthTracker.Watch;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A balancer's control path. Updates, reports and timers are events in one queue, which guards
 * every field here. After a burst of events their joint effect is published as one {@link
 * BalancerSnapshot}. Only then are listeners told, and removed members let go.
 *
 * <p>A requested change, such as a new list, is published at the end of its burst. Timers and
 * threads that end calls leave that to a worker. Reports of health can come from any thread and in
 * any number, so {@link RebuildPacer} decides when they are published.
 */
final class BalancerControl implements PoolContext.Owner {
  private static final Logger logger = LoggerFactory.getLogger(Balancer.class);

  private static final int PEERS_SAMPLED = 8;

  final ControlQueue queue;
  final PoolContext context;
  final MemberRegistry registry;

  private final Balancer<?> balancer;
  private final PolicyRunner policy;
  private final RebuildPacer pacer;
  private final Runnable refreshRequests;
  private final Runnable connectRequests;
  private final Runnable suspectRequests;
  private final Queue<Consumer<Listener>> announcements = new ArrayDeque<>(2);
  private final Queue<Runnable> afterPublishing = new ArrayDeque<>(1);

  /** Members whose health may have changed in this burst. */
  private final Queue<Member> reported = new ArrayDeque<>(2);

  private BalancerSettings settings;
  private List<Member> available = List.of();
  private ServerSource.@Nullable Subscription subscription;
  private volatile @Nullable Object currentSink;
  private @Nullable Throwable sourceError;
  private @Nullable Throwable trackerError;
  private @Nullable AdaptiveLimit adaptiveLimit;
  private boolean hasList;
  private boolean closed;
  private boolean wasDown;
  private boolean needsBuild;
  private boolean needsRefresh;

  /** Whether this burst must publish. */
  private boolean mustPublish;

  /** Whether reports have come that no snapshot reflects. */
  private boolean outdated;

  /**
   * Set when a member becomes IDLE. Each picker asks idle members to connect only once, so a new
   * one is needed.
   */
  private volatile boolean newlyIdle;

  BalancerControl(
      Balancer<?> balancer, BalancerSettings settings, RandomGenerator random, Listeners listener) {
    this.balancer = balancer;
    this.settings = settings;
    context =
        new PoolContext(
            settings.time(), random, settings.timed(), settings.histograms(), listener, this);
    queue = new ControlQueue(this::afterBurst, context.time::offload);
    refreshRequests = queue.coalescing(unlessClosed(() -> this.needsRefresh = true));
    connectRequests = queue.coalescing(() -> submitPassOverPool(this::connect));
    suspectRequests = queue.coalescing(this::requestSuspects);
    pacer = new RebuildPacer(context.time, queue, () -> submitCostly(this::publishIfOutdated));
    policy = new PolicyRunner(settings.policy(), context, queue, this::onPolicyTimer);
    registry = new MemberRegistry(this, context);
    registry.setTrackers(settings.trackers());
  }

  BalancerSnapshot snapshot() {
    return balancer.snapshot;
  }

  /** Runs an event that publishes a list of {@code servers}, where a build of that size may run. */
  void submitChange(Runnable event, int servers) {
    if (servers <= RebuildPacer.SMALL_POOL && isSmall() && policy.buildsQuickly()) {
      queue.execute(unlessClosed(event));
    } else {
      submitCostly(event);
    }
  }

  /** Runs {@code event} on a thread that is not in a hurry, unless the balancer has closed. */
  private void submitCostly(Runnable event) {
    queue.executeCostly(unlessClosed(event));
  }

  /** Runs {@code event} unless the balancer has closed, and waits until its effect is visible. */
  void submitAndWait(Runnable event) {
    queue.executeAndWait(unlessClosed(event));
  }

  private void submitPassOverPool(Runnable event) {
    if (isSmall()) {
      unlessClosed(event).run();
    } else {
      submitCostly(event);
    }
  }

  private Runnable unlessClosed(Runnable event) {
    return () -> {
      if (!closed) {
        event.run();
      }
    };
  }

  /** Hears that the health of {@code member} has changed. The queue holds each member only once. */
  void onReport(Member member, boolean becameIdle) {
    if (becameIdle) {
      newlyIdle = true;
    }
    if (member.reportQueued.compareAndSet(false, true)) {
      try {
        queue.execute(
            () -> {
              member.reportQueued.set(false);
              reassess(member);
            });
      } catch (Error e) {
        member.reportQueued.set(false); // the next report submits again
        throw e;
      }
    }
  }

  @Override
  public void onDrained(Member member) {
    if (registry.hasManyLingering()) {
      queue.executeCostly(() -> registry.onDrained(member));
    } else {
      queue.execute(() -> registry.onDrained(member));
    }
  }

  /** Runs {@code task} once picks reflect all earlier events, even after a close. */
  void afterPublishing(Runnable task) {
    queue.execute(() -> afterPublishing.add(task));
  }

  void requestRefresh() {
    refreshRequests.run();
  }

  void requestConnect() {
    connectRequests.run();
  }

  /** Any thread may ask. */
  boolean isCurrent(BalancerSourceSink<?> sink) {
    return sink.equals(currentSink);
  }

  // ---- Events. Everything below runs in the queue.

  void update(ListChange change) {
    if (!change.applied) {
      change.applied = true;
      needsBuild |= registry.replace(change.listings);
      afterPublishing.add(change::release);
    }
    mustPublish |= needsBuild || outdated || !hasList || sourceError != null;
    hasList = true;
    sourceError = null;
  }

  void onSourceError(Throwable error) {
    sourceError = error;
    mustPublish = true;
    ControlQueue.guard(
        () ->
            logger.warn(
                "{} could not get its servers: {}", name(), Checks.printable(error.toString())));
  }

  void setPolicy(Policy newPolicy) {
    needsBuild |= policy.setPolicy(newPolicy);
    mustPublish |= needsBuild;
  }

  /** Replaces the list first, so that no new tracker watches a server that is leaving. */
  void reconfigure(BalancerSettings newSettings, @Nullable ListChange change) {
    mustPublish |= !settings.equals(newSettings) || trackerError != null;
    trackerError = null;
    try {
      registry.setTrackers(newSettings.trackers());
    } catch (Throwable t) {
      trackerError = t;
      ControlQueue.guard(
          () -> logger.error("{} keeps its old trackers, as a new one failed", name(), t));
    }
    if (change != null) {
      update(change);
    }
    registry.watchListed();
    setPolicy(newSettings.policy());
    settings = newSettings;
  }

  <S extends Server> void discover(ServerSource<S> source) {
    unsubscribe();
    var sink = new BalancerSourceSink<S>(this);
    currentSink = sink;
    try {
      subscription = source.subscribe(sink, context.timers);
    } catch (Throwable t) {
      onSourceError(t);
    }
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
        if (watch.finding().idle()) {
          watch.tell(Watch::connect);
        }
      }
    }
  }

  private void requestSuspects() {
    if (mayBuildHere()) {
      unlessClosed(this::buildWithSuspects).run();
    } else {
      submitCostly(
          () -> {
            buildWithSuspects();
            announce(Listener::onPickerChanged); // a retry is waiting for it
          });
    }
  }

  private void buildWithSuspects() {
    MemberChoice choice = snapshot().choice;
    if (choice.withSuspects == null && !mustPublish) {
      List<Member> listed = registry.listed();
      Pool pool = new Pool(listed, listed, context, /* recovering= */ false);
      choice.withSuspects =
          policy.buildAside(
              pool.narrowAvailable(
                  member -> member.takesNewTraffic() && member.health.reachable()));
    }
  }

  private void publishIfOutdated() {
    pacer.onRequestServed();
    mustPublish |= outdated;
  }

  private void onPolicyTimer() {
    submitChange(
        () -> {
          needsBuild = true;
          mustPublish = true;
        },
        0);
  }

  void close() {
    unsubscribe();
    registry.replace(Map.of());
    closed = true;
    needsBuild = true;
    mustPublish = true;
  }

  void reassess(Member member) {
    reported.add(member);
  }

  void announce(Consumer<Listener> event) {
    announcements.add(event);
  }

  @Override
  public long quickLatencyNanos() {
    List<Member> members = snapshot().availability.available();
    long quickest = 0;
    for (int i = 0; i < Math.min(PEERS_SAMPLED, members.size()); i++) {
      long latency =
          members
              .get((int) ((long) i * members.size() / Math.min(PEERS_SAMPLED, members.size())))
              .latencyNanos();
      quickest = quickest == 0 || (latency != 0 && latency < quickest) ? latency : quickest;
    }
    return quickest;
  }

  @Override
  public void rebuildAfter(Duration delay) {
    policy.rebuildAfter(delay);
  }

  private void afterBurst() {
    for (Member member : reported) {
      takeReport(member);
    }
    if (mustPublish || (outdated && mayBuildHere())) {
      publish();
    } else if (outdated) {
      deferPublishing();
    }
    reported.clear();
    registry.forgetDrained();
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
    // Picks already skip failed members. These tasks wait for a rebuild only if a member has
    // recovered.
    while (!pacer.hasGains() && !afterPublishing.isEmpty()) {
      queue.execute(afterPublishing.remove());
    }
  }

  private boolean isSmall() {
    return registry.listed().size() <= RebuildPacer.SMALL_POOL;
  }

  private boolean mayBuildHere() {
    return isSmall() && (!ControlQueue.isHurried() || policy.buildsQuickly());
  }

  private void takeReport(Member member) {
    MemberHealth health = member.health;
    if (member.removed) {
      return;
    } else if (health.equals(member.assessed) && health.state() == member.announced && !newlyIdle) {
      member.confirmOffered();
    } else {
      outdated = true;
      pacer.onChange(member.assessed, health);
    }
  }

  private void deferPublishing() {
    BalancerSnapshot current = snapshot();
    for (Member member : reported) {
      MemberHealth health = member.health;
      if (!member.removed && !health.isHealthy()) {
        announceHealth(member, health); // picks already skip it, so listeners can be told now
      }
    }
    if (isSmall()
        || pacer.isUrgent(current.availability)
        || (pacer.hasGains() && !afterPublishing.isEmpty())) {
      pacer.rebuildSoon();
    } else if (!pacer.isGathering() && pacer.gather(registry.listed().size())) {
      balancer.snapshot =
          current.withPicker(new FirstPickHook(pacer::rebuildSoon, () -> snapshot().choice.picker));
    }
  }

  private void announceHealth(Member member, MemberHealth health) {
    ConnectivityState before = member.announced;
    if (health.state() != before) {
      member.announced = health.state();
      logChange(
          () -> name() + " server " + Checks.quote(member.id()),
          before,
          health.state(),
          health::why);
      announce(
          listener ->
              listener.onServerStateChanged(
                  member.server(), health.state(), health.tracker(), health.reason()));
    }
  }

  private void publish() {
    boolean paced = !isSmall();
    long start = paced ? context.time.nanoTime() : 0;
    pacer.onBuildStarted();
    BalancerSnapshot before = snapshot();
    BalancerSnapshot after = newSnapshot();
    if (paced) {
      after.diagnosis(); // a pass over the pool, which a refused call must not pay for
    }
    balancer.snapshot = after;
    available.forEach(Member::confirmOffered);
    registry.listed().forEach(member -> announceHealth(member, member.assessed));
    if (after.state != before.state) {
      logChange(this::name, before.state, after.state, after::diagnosis);
      announce(listener -> listener.onStateChanged(after.state));
    }
    announce(Listener::onPickerChanged);
    pacer.onBuildEnded(paced ? context.time.nanoTime() - start : 0);
  }

  /** Builds a picker if the pool has changed. Also makes the first snapshot, before any event. */
  BalancerSnapshot newSnapshot() {
    newlyIdle = false;
    List<Member> listed = registry.listed();
    PoolAvailability availability = PoolAvailability.assess(listed, settings);
    boolean down = availability.healthy() == 0 || availability.failingOpen();
    if (needsBuild
        || !available.equals(availability.available())
        || policy.capacityChanged(listed)) {
      available = availability.available();
      policy.build(new Pool(available, listed, context, /* recovering= */ down || wasDown));
      wasDown = false;
    }
    wasDown |= down;
    needsBuild = false;
    mustPublish = false;
    outdated = false;
    Picker built = policy.picker();
    Picker picker = availability.idle() ? new FirstPickHook(connectRequests, () -> built) : built;
    var choice =
        new MemberChoice(
            picker, availability, settings.failsClosed(), policy.isStranded(), suspectRequests);
    Throwable error =
        policy.error() != null ? policy.error() : trackerError != null ? trackerError : sourceError;
    return new BalancerSnapshot(
        picker,
        choice,
        adaptiveLimit(),
        settings,
        state(availability),
        hasList,
        listed,
        availability,
        error);
  }

  /** The limit keeps what it has learned through every change that leaves it on. */
  private @Nullable AdaptiveLimit adaptiveLimit() {
    Duration target = settings.adaptiveTarget();
    AdaptiveLimit limit = adaptiveLimit;
    if (target != null) {
      limit = limit == null ? new AdaptiveLimit(context.time) : limit;
      limit.fixedTargetNanos = target.toNanos();
      limit.setPoolSize(available.size());
    } else {
      limit = null; // the new picker wakes the calls that were waiting for it
    }
    adaptiveLimit = limit;
    return limit;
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

  private String name() {
    return Checks.quote(settings.name());
  }

  private static void logChange(
      Supplier<String> subject,
      ConnectivityState from,
      ConnectivityState to,
      Supplier<String> why) {
    ControlQueue.guard(
        () -> {
          if (to == ConnectivityState.TRANSIENT_FAILURE) {
            logger.warn("{} is {}: {}", subject.get(), to, why.get());
          } else if (from == ConnectivityState.TRANSIENT_FAILURE) {
            logger.info("{} is {}", subject.get(), to);
          } else if (logger.isDebugEnabled()) {
            logger.debug("{} is {}", subject.get(), to);
          }
        });
  }
}
