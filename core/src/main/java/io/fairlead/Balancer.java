package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Router} over one list of servers, which joins a {@link Policy} with any number of
 * {@linkplain HealthTracker health trackers}.
 *
 * <pre>{@code
 * Balancer<Endpoint> balancer =
 *     Balancer.builder(Policies.adaptive()).health(Outliers.ofDefaults()).build();
 * balancer.update(List.of(Endpoint.of("10.0.0.1:8080"), Endpoint.of("10.0.0.2:8080")));
 * String body = balancer.call(server -> fetch(server));
 * }</pre>
 *
 * <p>Thread-safe. The methods that change a balancer return once their effect is visible, and may
 * wait for another thread's change to be published. From within a listener, tracker, policy or
 * source of any router they never wait, and take effect soon after. They do nothing once the
 * balancer is closed.
 *
 * @param <S> the type of server
 */
public final class Balancer<S extends Server> extends Router<S> {
  private final BalancerControl control;
  volatile BalancerSnapshot snapshot;

  private Balancer(BalancerSettings settings, RandomGenerator random) {
    super(settings.time(), random);
    setRetry(settings.retry());
    setCallTimeout(settings.timeout());
    setMaxWaiters(settings.maxWaiters());
    settings.listeners().forEach(this::addListener);
    control = new BalancerControl(this, settings, random, listeners);
    snapshot = control.newSnapshot();
  }

  /** Returns a builder of balancers that choose by {@code policy}. */
  public static Builder builder(Policy policy) {
    return new Builder(policy);
  }

  /**
   * Replaces the list atomically. Servers that stay, by id, keep their health and counters, and
   * calls that are open run on. If an id is listed twice, the first entry wins.
   *
   * @throws IllegalArgumentException if an entry is null or invalid, or there are more than
   *     100,000; the old list keeps serving
   */
  public void update(Collection<? extends S> servers) {
    ListChange change = control.registry.checkAndWithdraw(servers);
    control.submitAndWait(() -> control.update(change));
  }

  /** Takes lists from {@code source}, in place of any earlier source, until this is closed. */
  public void discover(ServerSource<? extends S> source) {
    requireNonNull(source, "source");
    control.submitAndWait(() -> control.discover(source));
  }

  /**
   * Records that the list could not be looked up. The last list keeps serving, and the error shows
   * in stats and refusals until the next {@link #update}.
   */
  public void reportError(Throwable error) {
    requireNonNull(error, "error");
    control.submitAndWait(() -> control.onSourceError(error));
  }

  /** Replaces the policy, losing no call. One that fails to build leaves the old one serving. */
  public void setPolicy(Policy policy) {
    requireNonNull(policy, "policy");
    control.submitAndWait(() -> control.setPolicy(policy));
  }

  /**
   * Takes the name, policy, trackers, limits, timeout, retries and fail-open rule of {@code
   * builder}. A policy or tracker keeps its state if it is equal to a current one, or is a built-in
   * one with other settings. If a tracker fails to bind, the old trackers stay and stats show the
   * error. Time, seed, timing, percentiles and listeners stay as they were built. A total limit
   * that is new does not count the calls already open. A tracker that is dropped keeps its
   * connection to a server until that has no call open, which a busy one may not reach; to replace
   * connections under load, switch a group's child.
   */
  public void reconfigure(Builder builder) {
    BalancerSettings settings = builder.settings();
    control.submitAndWait(() -> apply(settings, null));
  }

  /**
   * {@linkplain #reconfigure(Builder) Reconfigures} and {@linkplain #update updates} in one step,
   * so that no call meets the new policy with the old list.
   */
  public void reconfigure(Builder builder, Collection<? extends S> servers) {
    BalancerSettings settings = builder.settings();
    ListChange change = control.registry.checkAndWithdraw(servers);
    control.submitAndWait(() -> apply(settings, change));
  }

  private void apply(BalancerSettings settings, @Nullable ListChange change) {
    control.reconfigure(settings, change);
    setCallTimeout(settings.timeout());
    setRetry(settings.retry());
    setMaxWaiters(settings.maxWaiters());
  }

  @Override
  public S pick(Request request) {
    return requireNonNull(pick(request, /* explain= */ true));
  }

  @Override
  public @Nullable S tryPick(Request request) {
    return pick(request, /* explain= */ false);
  }

  private @Nullable S pick(Request request, boolean explain) {
    while (true) {
      BalancerSnapshot current = snapshot;
      Member member = choose(current, request);
      if (member != null) {
        return serverOf(member);
      } else if (isRefusalFinal(current, request, explain)) {
        return null;
      }
    }
  }

  /** If the snapshot changed during the pick, the caller must try the new one. */
  private boolean isRefusalFinal(BalancerSnapshot asked, Request request, boolean explain) {
    boolean isFinal = asked == snapshot;
    if (isFinal && explain) {
      throw asked.refusal(request);
    }
    return isFinal;
  }

  /** Chooses as {@link #chooseAny} does, but passes over full members while any has room. */
  private @Nullable Member choose(BalancerSnapshot current, Request request) {
    if (!current.limited) {
      return chooseAny(current, request);
    }
    Member member = chooseAny(current, request);
    if (member != null
        && !member.id().equals(request.preferredId())
        && InFlightLimits.isFull(current, member, request)) {
      return Objects.requireNonNullElse(
          current.pick(InFlightLimits.excludingFull(current, request)), member);
    }
    return member;
  }

  private @Nullable Member chooseAny(BalancerSnapshot current, Request request) {
    // The JIT folds the first test away for pick() and acquire().
    String preferredId = request == Request.any() ? null : request.preferredId();
    if (preferredId != null) {
      Member preferred = usable(preferredId);
      if (preferred != null && !request.excludes(preferred)) {
        return preferred;
      }
    }
    return current.pick(request);
  }

  private @Nullable Member usable(String id) {
    Member member = control.registry.get(id);
    if (member == null) {
      return null;
    }
    // A member whose health has changed since the last build is judged as it is now.
    return (member.hasCautions() ? !member.removed && !member.cautions.isUnusable() : member.usable)
        ? member
        : null;
  }

  @Override
  public Lease<S> acquire(Request request) {
    return requireNonNull(acquire(request, /* explain= */ true));
  }

  @Override
  public @Nullable Lease<S> tryAcquire(Request request) {
    return acquire(request, /* explain= */ false);
  }

  private @Nullable Lease<S> acquire(Request request, boolean explain) {
    while (true) {
      BalancerSnapshot current = snapshot;
      Member member = chooseAny(current, request);
      if (member == null) {
        if (isRefusalFinal(current, request, explain)) {
          return null;
        }
        continue;
      }
      Lease<S> lease =
          current.limited
              ? InFlightLimits.tryStartAnywhere(current, member, withCallTimeout(request))
              : member.tryStart(request, Member.UNLIMITED, /* holdsPermit= */ false, null);
      if (lease != null) {
        return lease;
      } else if (current != snapshot) {
        continue; // the member may have been removed since it was picked
      } else if (member.isSealed()) {
        return track(serverOf(member), request); // a failing policy's last picker still offers it
      } else if (explain) {
        throw InFlightLimits.refusal(current, control.context, request, null);
      }
      return null;
    }
  }

  @Override
  public Lease<S> track(S server, Request request) {
    BalancerSnapshot current = snapshot;
    if (current.state == ConnectivityState.SHUTDOWN) {
      throw current.refusal(Reason.CLOSED, current.diagnosis());
    }
    Member member = control.registry.get(server.id());
    Request timed = withCallTimeout(request);
    Lease<S> lease = member == null ? null : InFlightLimits.tryStart(current, member, timed);
    if (lease == null && (member == null || member.isSealed())) {
      lease =
          InFlightLimits.tryStart(
              current, new Member(ListedServer.of(server), control.context), timed);
    }
    if (lease == null) {
      throw InFlightLimits.refusal(current, control.context, request, member);
    }
    return lease;
  }

  @Override
  public @Nullable S find(String id) {
    Member member = usable(id);
    return member == null ? null : serverOf(member);
  }

  @Override
  public ConnectivityState stateOf(String id) {
    Member member = control.registry.get(id);
    return member == null || member.removed ? ConnectivityState.SHUTDOWN : member.health.state();
  }

  /**
   * Returns whether the server {@code id} is held out only by {@linkplain HealthTracker#isAdvisory
   * suspicion}, and would take new traffic if no server were healthy. It is for a framework that
   * narrows the choice itself, and is left with no healthy server.
   */
  public boolean failsOpenTo(String id) {
    Member member = control.registry.get(id);
    if (member == null || member.removed || !member.takesNewTraffic()) {
      return false;
    }
    MemberHealth health = member.health;
    return !health.isHealthy() && health.reachable() && !snapshot.settings.failsClosed();
  }

  /**
   * {@inheritDoc} A balancer is CONNECTING until its first list or error arrives. After that its
   * state is the {@linkplain ConnectivityState#aggregate aggregate} over the servers that take new
   * traffic, so it is TRANSIENT_FAILURE even while it serves from suspected ones.
   */
  @Override
  public ConnectivityState state() {
    return snapshot.state;
  }

  @Override
  public boolean ready() {
    return snapshot.hasList;
  }

  /**
   * {@inheritDoc} With an adaptive limit, the {@linkplain Stats#counters counters} include {@code
   * limit}, {@code limit.waiting} and {@code limit.refused}.
   */
  @Override
  public Stats stats() {
    BalancerSnapshot current = snapshot;
    Stats stats = withCallCounters(Stats.of(current, control.registry.census()));
    AdaptiveLimit limit = current.adaptiveLimit;
    return limit == null
        ? stats
        : stats
            .withCounter("limit", limit.limit())
            .withCounter("limit.waiting", limit.waiting.get())
            .withCounter("limit.refused", limit.refusals.sum());
  }

  @Override
  public void connect() {
    control.requestConnect();
  }

  @Override
  public void close() {
    control.submitAndWait(control::close);
  }

  @SuppressWarnings("unchecked") // every member was listed as an S
  private S serverOf(Member member) {
    return (S) member.server();
  }

  @Override
  public String toString() {
    return "Balancer[" + Checks.printable(snapshot.settings.name()) + ", " + state() + "]";
  }

  /**
   * A recipe for balancers, which may build any number of them. Two builders with the same values
   * are equal. Not thread-safe.
   */
  public static final class Builder {
    private final Policy policy;
    private final List<HealthTracker> trackers = new ArrayList<>();
    private final List<Listener> listeners = new ArrayList<>();
    private String name = "balancer";
    private int panicPercent;
    private int maxInFlight = Member.UNLIMITED;
    private int maxInFlightPerServer = Member.UNLIMITED;
    private int maxWaiters = WaitingCalls.DEFAULT_LIMIT;
    private @Nullable Duration adaptiveTarget;
    private @Nullable Duration timeout;
    private Retry retry = Retry.never();
    private Time time = Time.system();
    private @Nullable Long seed;
    private boolean timed = true;
    private boolean histograms;

    private Builder(Policy policy) {
      this.policy = requireNonNull(policy, "policy");
    }

    /** Sets what logs and errors call the balancer. */
    public Builder name(String name) {
      this.name = requireNonNull(name, "name");
      return this;
    }

    /** Adds a tracker. A server is healthy when all of them say so. */
    public Builder health(HealthTracker tracker) {
      trackers.add(requireNonNull(tracker, "tracker"));
      return this;
    }

    /**
     * Refuses calls when no server is healthy. By default the balancer then uses servers that are
     * only {@linkplain HealthTracker#isAdvisory suspected}. Replaces {@link #panicThreshold}.
     */
    public Builder failClosed() {
      panicPercent = BalancerSettings.FAIL_CLOSED;
      return this;
    }

    /**
     * Uses suspected servers beside the healthy ones as soon as fewer than {@code percent} (0 to
     * 100) of servers are healthy. Replaces {@link #failClosed}.
     */
    public Builder panicThreshold(int percent) {
      panicPercent = Checks.inRange("panicThreshold", percent, 0, 100);
      return this;
    }

    /** Refuses calls at once while {@code limit} are in flight in all. The default is no limit. */
    public Builder maxInFlight(int limit) {
      maxInFlight = Checks.atLeast("maxInFlight", limit, 1);
      return this;
    }

    /**
     * Passes over a server that has {@code limit} calls in flight, and refuses calls at once when
     * all have. The default is no limit.
     */
    public Builder maxInFlightPerServer(int limit) {
      maxInFlightPerServer = Checks.atLeast("maxInFlightPerServer", limit, 1);
      return this;
    }

    /**
     * Limits the calls in flight to what the pool can answer in time, and finds that level by
     * itself. It learns from latency beside each call's {@linkplain #timeout timeout}, and from
     * {@linkplain Lease#overloaded() overloaded} answers.
     *
     * <p>A {@link Router#call call} over the limit waits for a fifth of its timeout, or 200 ms if
     * it has none, or as {@link Request#waitingUpTo} says. It is then refused as OVERLOADED. {@code
     * acquire()} and {@code tryAcquire} never wait. {@linkplain Request#streaming Streams} are
     * outside the limit.
     */
    public Builder adaptiveLimit() {
      adaptiveTarget = Duration.ZERO;
      return this;
    }

    /**
     * Sets an {@link #adaptiveLimit()} that holds latency near {@code targetLatency}, whatever the
     * calls' timeouts. Choose it well above the pool's unloaded latency, or most calls are refused.
     */
    public Builder adaptiveLimit(Duration targetLatency) {
      adaptiveTarget = Checks.positive("targetLatency", targetLatency);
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
      maxWaiters = WaitingCalls.checkLimit(limit);
      return this;
    }

    /** Sets how failed calls are retried: by default {@linkplain Retry#never never}. */
    public Builder retry(Retry retry) {
      this.retry = requireNonNull(retry, "retry");
      return this;
    }

    /** Adds a listener. */
    public Builder listener(Listener listener) {
      listeners.add(requireNonNull(listener, "listener"));
      return this;
    }

    /** Sets the clock and timers, which are real by default. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Makes random choices repeatable, for tests. Threads then contend on one generator. */
    public Builder seed(long seed) {
      this.seed = seed;
      return this;
    }

    /**
     * Reads no clock on calls, which makes them cheaper and leaves their latency unknown. Timeouts
     * and an adaptive limit still read it.
     */
    public Builder untimed() {
      timed = false;
      return this;
    }

    /** Keeps {@linkplain Stats#latencyAt latency percentiles}, at about 4 KB a server. */
    public Builder recordPercentiles() {
      histograms = true;
      return this;
    }

    /** Returns an equal builder that changes independently of this one. */
    public Builder copy() {
      var copy = new Builder(policy);
      copy.trackers.addAll(trackers);
      copy.listeners.addAll(listeners);
      copy.name = name;
      copy.panicPercent = panicPercent;
      copy.maxInFlight = maxInFlight;
      copy.maxInFlightPerServer = maxInFlightPerServer;
      copy.maxWaiters = maxWaiters;
      copy.adaptiveTarget = adaptiveTarget;
      copy.timeout = timeout;
      copy.retry = retry;
      copy.time = time;
      copy.seed = seed;
      copy.timed = timed;
      copy.histograms = histograms;
      return copy;
    }

    /**
     * Returns a balancer with no servers yet. It does no I/O and starts no thread.
     *
     * @throws IllegalStateException if {@link #untimed} and {@link #recordPercentiles} are both set
     */
    public <S extends Server> Balancer<S> build() {
      if (histograms && !timed) {
        throw new IllegalStateException(
            "recordPercentiles() needs the clock that untimed() turns off");
      }
      BalancerSettings settings = settings();
      return new Balancer<>(settings, settings.newRandom());
    }

    private BalancerSettings settings() {
      return new BalancerSettings(
          name,
          policy,
          List.copyOf(trackers),
          panicPercent,
          maxInFlight,
          maxInFlightPerServer,
          maxWaiters,
          adaptiveTarget,
          timeout,
          retry,
          time,
          seed,
          timed,
          histograms,
          List.copyOf(listeners));
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Builder that && settings().equals(that.settings());
    }

    @Override
    public int hashCode() {
      return settings().hashCode();
    }
  }
}
