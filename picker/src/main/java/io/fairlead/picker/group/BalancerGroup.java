package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Lease;
import io.fairlead.Listener;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Router} over named children, each a {@link Balancer} or another group, among which an
 * {@link Aggregator} shares the calls.
 *
 * <pre>{@code
 * BalancerGroup<Endpoint> group =
 *     BalancerGroup.builder(Aggregators.weighted(Map.of("stable", 95, "canary", 5))).build();
 * group.add("stable", Balancer.builder(Policies.roundRobin()));
 * group.update("stable", servers);
 * group.start();
 * }</pre>
 *
 * <p>Children run only while the group is started; their recipes and lists may be given at any
 * time. Retries and waiting follow the group's settings, not a child's, and each route has a retry
 * budget of its own. Calls that are open run on, whatever becomes of their child.
 *
 * <p>Thread-safe. The methods that change a group return once their effect is visible. From within
 * a listener, tracker, policy or source of any router they never wait and take effect soon after,
 * but still throw for a bad argument. Those that take a child's id throw {@link
 * IllegalArgumentException} if there is no such child. All do nothing once the group is closed.
 *
 * @param <S> the type of server
 */
public final class BalancerGroup<S extends Server> extends Router<S> {
  final GroupControl control;
  private final GroupDispatcher dispatcher;

  private BalancerGroup(Builder builder) {
    super(builder.inherited.timeOrSystem(), builder.inherited.forChild("").newRandom());
    setRetry(builder.retry);
    setCallTimeout(builder.timeout);
    setMaxWaiters(builder.maxWaiters);
    builder.listeners.forEach(this::addListener);
    control = new GroupControl(builder.settings(), builder.inherited, listeners());
    dispatcher = new GroupDispatcher(control, builder.inherited.timeOrSystem());
  }

  /** Returns a builder of groups that share calls by {@code aggregator}. */
  public static Builder builder(Aggregator aggregator) {
    return new Builder(aggregator);
  }

  /**
   * Adds a child built from a copy of {@code recipe}. If a {@linkplain #remove removed} child of
   * this id is still kept, it comes back as it was if its recipe is equal, and is closed if not.
   *
   * @throws IllegalArgumentException if the id is taken, blank or over 1,024 characters, or the
   *     group has 10,000 children
   */
  public void add(String id, Balancer.Builder recipe) {
    add(id, ChildRecipe.of(recipe));
  }

  /**
   * Adds a child and {@linkplain #update updates} it in one step, which no call can come between.
   */
  public void add(String id, Balancer.Builder recipe, Collection<? extends S> servers) {
    ChildRecipe leaf = ChildRecipe.of(recipe);
    List<Server> checked = ChildServerList.checked(servers);
    define(id, leaf, /* isNew= */ true, () -> control.add(id, leaf).serverList.update(checked));
  }

  /**
   * Adds a stopped group as a child. From now on this group starts, stops and closes it; you go on
   * changing its children through it.
   *
   * @throws IllegalArgumentException as the other {@code add} does, or if {@code group} is started,
   *     closed, a child elsewhere, or would be more than 32 groups deep
   */
  public void add(String id, BalancerGroup<? extends S> group) {
    add(id, nested(group));
  }

  private void add(String id, ChildRecipe recipe) {
    define(id, recipe, /* isNew= */ true, () -> control.add(id, recipe));
  }

  /**
   * Replaces a child's list as {@link Balancer#update} does. During a switch only the new child
   * gets it.
   *
   * @throws IllegalArgumentException if the list is invalid, or the child is a group
   */
  public void update(String id, Collection<? extends S> servers) {
    List<Server> checked = ChildServerList.checked(servers);
    changeBalancer(id, slot -> slot.serverList.update(checked));
  }

  /**
   * Takes a child's lists from {@code source}, in place of any earlier source, whenever it runs.
   *
   * @throws IllegalArgumentException if the child is a group
   */
  public void discover(String id, ServerSource<? extends S> source) {
    requireNonNull(source, "source");
    changeBalancer(id, slot -> slot.discover(source));
  }

  /** Passes {@code error} to every child, as {@link Balancer#reportError}. */
  public void reportError(Throwable error) {
    requireNonNull(error, "error");
    control.change(() -> control.slots().forEach(slot -> slot.reportError(error)));
  }

  /** Passes {@code error} to one child, as {@link Balancer#reportError}. */
  public void reportError(String id, Throwable error) {
    requireNonNull(error, "error");
    control.changeLog.acceptFor(id, () -> control.slot(id).reportError(error));
    control.commit(id);
  }

  /**
   * Replaces a child gracefully. The old one serves until the new one is READY or it is not READY
   * itself, and is then closed. A second switch closes a new child that is still waiting. A recipe
   * equal to the newest changes nothing.
   */
  public void switchTo(String id, Balancer.Builder recipe) {
    switchTo(id, ChildRecipe.of(recipe));
  }

  /**
   * Replaces a child gracefully with one that has a new list from the first. A switch and then an
   * update could let it take over on the old list.
   */
  public void switchTo(String id, Balancer.Builder recipe, Collection<? extends S> servers) {
    ChildRecipe leaf = ChildRecipe.of(recipe);
    List<Server> checked = ChildServerList.checked(servers);
    define(id, leaf, /* isNew= */ false, () -> control.slot(id).switchTo(leaf, checked));
  }

  /** Replaces a child gracefully with a group, which is taken as {@code add} takes one. */
  public void switchTo(String id, BalancerGroup<? extends S> group) {
    switchTo(id, nested(group));
  }

  private void switchTo(String id, ChildRecipe recipe) {
    define(id, recipe, /* isNew= */ false, () -> control.slot(id).switchTo(recipe, null));
  }

  /**
   * Changes a child in place as {@link Balancer#reconfigure} does, so that it keeps the state of
   * its servers and of all that is equal.
   *
   * @throws IllegalArgumentException if the child is a group
   */
  public void reconfigure(String id, Balancer.Builder recipe) {
    ChildRecipe.Leaf leaf = ChildRecipe.of(recipe);
    changeBalancer(id, slot -> slot.reconfigure(leaf, null));
  }

  /** Changes a child in place and replaces its list in one step, which no call can come between. */
  public void reconfigure(String id, Balancer.Builder recipe, Collection<? extends S> servers) {
    ChildRecipe.Leaf leaf = ChildRecipe.of(recipe);
    List<Server> checked = ChildServerList.checked(servers);
    changeBalancer(id, slot -> slot.reconfigure(leaf, checked));
  }

  /**
   * Takes the name, aggregator, retention, timeout, retries and limit on waiters of {@code
   * builder}. Time, seed and listeners stay as they were built.
   */
  public void reconfigure(Builder builder) {
    GroupSettings settings = builder.settings();
    Retry retry = builder.retry;
    int maxWaiters = builder.maxWaiters;
    Duration timeout = builder.timeout;
    control.change(
        () -> {
          control.reconfigure(old -> settings);
          setRetry(retry);
          setCallTimeout(timeout);
          setMaxWaiters(maxWaiters);
        });
  }

  /** Replaces the aggregator: the way to change weights or order. Children keep their state. */
  public void setAggregator(Aggregator aggregator) {
    requireNonNull(aggregator, "aggregator");
    control.change(() -> control.reconfigure(old -> old.with(aggregator)));
  }

  /**
   * Removes a child. If it is running it is kept for the {@linkplain Builder#retention retention},
   * with its connections and state, and takes no calls.
   */
  public void remove(String id) {
    control.changeLog.remove(id, () -> control.remove(id, /* keep= */ true));
    control.commit(id);
  }

  /** Removes a child and closes it at once. */
  public void removeNow(String id) {
    control.changeLog.remove(id, () -> control.remove(id, /* keep= */ false));
    control.commit(id);
  }

  /** Returns the children's ids, in the order in which they were added. */
  public List<String> children() {
    return control.changeLog.ids();
  }

  /**
   * Starts the children that the aggregator asks for, each with its latest list. Idempotent.
   *
   * @throws IllegalStateException if this group is another's child
   */
  public void start() {
    control.changeLog.setStarted(true, () -> control.start(InheritedSettings.NONE));
    control.commit(null);
  }

  /**
   * Closes all children, kept ones included, but remembers the recipes and lists of those not
   * removed. Listeners hear that, and then nothing until the next {@link #start}. Idempotent.
   *
   * @throws IllegalStateException if this group is another's child
   */
  public void stop() {
    control.changeLog.setStarted(false, control::stop);
    control.commit(null);
  }

  /** Asks the IDLE servers of all running children to connect. Does not wait. */
  @Override
  public void connect() {
    control.requestConnect();
  }

  /**
   * Asks one child's IDLE servers to connect, starting it if the group is. It does not wait for
   * their connections.
   */
  public void connect(String id) {
    control.changeLog.acceptFor(
        id,
        () -> {
          control.slot(id).openOnDemand();
          control.slot(id).connect();
        });
    control.commit(id);
  }

  @Override
  public S pick(Request request) {
    return cast(dispatcher.route(request, /* start= */ false));
  }

  @Override
  public @Nullable S tryPick(Request request) {
    Object server = dispatcher.tryRoute(request, /* start= */ false);
    return server == null ? null : cast(server);
  }

  @Override
  public Lease<S> acquire(Request request) {
    return cast(dispatcher.route(withCallTimeout(request), /* start= */ true));
  }

  @Override
  public @Nullable Lease<S> tryAcquire(Request request) {
    Object lease = dispatcher.tryRoute(withCallTimeout(request), /* start= */ true);
    return lease == null ? null : cast(lease);
  }

  /**
   * {@inheritDoc} If several children list its id, the call counts in the one that {@code request}
   * is routed to, that lists this very object, or that this thread last picked it from, in that
   * order.
   */
  @Override
  public Lease<S> track(S server, Request request) {
    return cast(dispatcher.track(server, withCallTimeout(request)));
  }

  @Override
  public @Nullable S find(String id) {
    Server server = dispatcher.find(id);
    return server == null ? null : cast(server);
  }

  /** {@inheritDoc} Like a call that prefers it, this starts a lazy child that lists the server. */
  @Override
  public @Nullable S find(String id, Request request) {
    Server server = dispatcher.find(id, request);
    return server == null ? null : cast(server);
  }

  /**
   * {@inheritDoc} It is the best that any running child says. If none lists the server, it is IDLE
   * if a child that may start on demand does, and CONNECTING while a child awaits its first list,
   * for at most 10 seconds from that child's start.
   */
  @Override
  public ConnectivityState stateOf(String id) {
    List<ServerIndex.Holder> holders = control.index.holdersOf(id);
    return holders.isEmpty()
        ? control.snapshot.unindexed.stateOf(id)
        : holders.get(0).report().state();
  }

  /**
   * {@inheritDoc} A group is IDLE while it is stopped, and otherwise has the {@linkplain
   * ConnectivityState#aggregate aggregate} state of the children that its aggregator uses.
   */
  @Override
  public ConnectivityState state() {
    return control.snapshot.state;
  }

  /** Returns whether a running child has had a server list. */
  @Override
  public boolean ready() {
    return control.snapshot.ready();
  }

  /**
   * {@inheritDoc} {@link Stats#children} is the tree, and the totals include children that are
   * gone. The {@linkplain Stats#counters counters} are {@code group.kept}, the removed children
   * that still run; {@code group.switching}, the switches under way; and {@code
   * group.switches.failing}, those of them whose new child is in TRANSIENT_FAILURE. The counters of
   * the children's adaptive limits are summed.
   */
  @Override
  public Stats stats() {
    return withCallCounters(control.snapshot.stats());
  }

  @Override
  protected @Nullable Router<?> routeOf(Request request) {
    return dispatcher.routeOf(request);
  }

  @Override
  public void close() {
    control.changeLog.close(control::close);
    control.commit(null);
  }

  @Override
  public String toString() {
    return "BalancerGroup[" + Checks.printable(control.snapshot.name) + ", " + state() + "]";
  }

  private void define(String id, ChildRecipe recipe, boolean isNew, Runnable change) {
    control.changeLog.define(id, recipe, isNew, change);
    control.commit(id);
  }

  private void changeBalancer(String id, Consumer<ChildSlot> change) {
    control.changeLog.acceptForBalancer(id, () -> change.accept(control.slot(id)));
    control.commit(id);
  }

  private static ChildRecipe nested(BalancerGroup<?> group) {
    return new ChildRecipe.Nested(cast(requireNonNull(group, "group")));
  }

  /** The internals deal in plain servers, every one of which came in as an {@code S}. */
  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  private static <T> T cast(Object value) {
    return (T) value;
  }

  /** A recipe for groups, which may build any number of them. Not thread-safe. */
  public static final class Builder {
    private final Aggregator aggregator;
    private final List<Listener> listeners = new ArrayList<>();
    private String name = "group";
    private Duration retention = Duration.ofMinutes(15);
    private Retry retry = Retry.never();
    private int maxWaiters = 10_000;
    private @Nullable Duration timeout;
    private InheritedSettings inherited = InheritedSettings.NONE;

    private Builder(Aggregator aggregator) {
      this.aggregator = requireNonNull(aggregator, "aggregator");
    }

    /** Sets what logs and errors call the group. */
    public Builder name(String name) {
      this.name = requireNonNull(name, "name");
      return this;
    }

    /**
     * Sets how long a child runs on once it is removed, or the aggregator has no more need of it:
     * 15 minutes by default, and zero to close it at once. At most 1,000 removed children are kept;
     * past that the oldest is closed.
     */
    public Builder retention(Duration retention) {
      this.retention = Checks.notNegative("retention", retention);
      return this;
    }

    /** Sets how failed calls are retried: by default {@linkplain Retry#never never}. */
    public Builder retry(Retry retry) {
      this.retry = requireNonNull(retry, "retry");
      return this;
    }

    /**
     * Sets the {@linkplain Request#withTimeout timeout} of calls that have none of their own,
     * except for streams. By default there is none.
     */
    public Builder timeout(Duration timeout) {
      this.timeout = Checks.positive("timeout", timeout);
      return this;
    }

    /** Sets how many calls may wait for a server, 10,000 by default. More are refused at once. */
    public Builder maxWaiters(int limit) {
      maxWaiters = Checks.atLeast("maxWaiters", limit, 0);
      return this;
    }

    /** Adds a listener, which hears of the servers and calls of all children as of one list. */
    public Builder listener(Listener listener) {
      listeners.add(requireNonNull(listener, "listener"));
      return this;
    }

    /** Sets the clock and timers of the group and, in place of their own, of all below it. */
    public Builder time(Time time) {
      inherited = new InheritedSettings(requireNonNull(time, "time"), inherited.seed());
      return this;
    }

    /** Makes the random choices of the group and all below it repeatable, for tests. */
    public Builder seed(long seed) {
      inherited = new InheritedSettings(inherited.time(), seed);
      return this;
    }

    /** Returns a stopped group with no children. It does no I/O and starts no thread. */
    public <S extends Server> BalancerGroup<S> build() {
      return new BalancerGroup<>(this);
    }

    private GroupSettings settings() {
      return new GroupSettings(name, aggregator, retention);
    }
  }
}
