package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The members that a {@link Policy} builds a picker over. The lists are immutable and sorted by id,
 * so nothing depends on the order in which servers were given.
 *
 * <p>A {@link Balancer} makes its own pools. To use a policy without one, keep a pool yourself:
 *
 * <pre>{@code
 * pool = pool.withServers(servers);   // the first time, Pool.of(servers)
 * picker = pool.narrowAvailable(isHealthy).pickerFor(policy, picker);
 * }</pre>
 *
 * <p>The lists, {@link #time} and {@link #random} may be used from any thread. Call the other
 * methods one at a time, as builds do.
 */
public final class Pool {
  private static final Logger logger = LoggerFactory.getLogger(Pool.class);

  private final List<Member> available;
  private final List<Member> all;
  private final PoolContext context;
  private final boolean recovering;

  Pool(List<Member> available, List<Member> all, PoolContext context, boolean recovering) {
    this.recovering = recovering;
    this.available = available;
    this.all = all;
    this.context = context;
  }

  /**
   * Returns a free-standing pool on real time. It answers {@link #rebuildAfter} with a warning, so
   * policies that change with time need the other factory.
   *
   * @throws IllegalArgumentException as {@link Balancer#update} does
   */
  public static Pool of(Collection<? extends Server> servers) {
    var warned = new AtomicBoolean();
    return of(
        servers,
        Time.system(),
        Randomness.unseeded(),
        delay -> {
          if (!warned.getAndSet(true)) {
            logger.warn(
                "The policy asks to be rebuilt after {}, which this pool cannot do; make the pool with the four-argument Pool.of",
                delay);
          }
        });
  }

  /**
   * Returns a free-standing pool.
   *
   * @param servers the first list
   * @param time the clock for policies and leases
   * @param random must be thread-safe; see {@link Randomness}
   * @param rebuildAfter hears each {@link #rebuildAfter} request, during the build that makes it
   * @throws IllegalArgumentException as {@link Balancer#update} does
   */
  public static Pool of(
      Collection<? extends Server> servers,
      Time time,
      RandomGenerator random,
      Consumer<Duration> rebuildAfter) {
    var context =
        new PoolContext(time, random, true, false, new Listeners(() -> {}), rebuildAfter::accept);
    return new Pool(List.of(), List.of(), context, false).withServers(servers);
  }

  /**
   * Returns the next free-standing pool, in which each surviving server is the same member as in
   * this one. All that take new traffic are available.
   *
   * @throws IllegalArgumentException as {@link Balancer#update} does
   * @throws IllegalStateException if this pool is a balancer's
   */
  public Pool withServers(Collection<? extends Server> servers) {
    if (context.owner instanceof BalancerControl) {
      throw new IllegalStateException("This pool is a balancer's; use Balancer.update");
    }
    Map<String, ListedServer> listings = ListedServer.ofAll(servers);
    context.meterRetention.sweep(all);
    Map<String, Member> survivors = new HashMap<>();
    all.forEach(member -> survivors.put(member.id(), member));
    var members = new ArrayList<Member>(listings.size());
    for (ListedServer listing : listings.values()) {
      Member member = survivors.computeIfAbsent(listing.id(), id -> new Member(listing, context));
      member.relist(listing);
      member.position = members.size();
      members.add(member);
    }
    members.sort(Member.BY_ID);
    return new Pool(filter(members, Member::takesNewTraffic), List.copyOf(members), context, false);
  }

  /** Returns the members that may be picked: healthy, not draining, and of weight 1 or more. */
  public List<Member> available() {
    return available;
  }

  /** Returns every listed member, so that a policy can tell how much capacity is missing. */
  public List<Member> all() {
    return all;
  }

  /**
   * Returns whether the pool has been down as a whole since the previous build: it had no member to
   * offer, or had to offer suspected ones. Members that return after that are not newcomers.
   */
  public boolean isRecovering() {
    return recovering;
  }

  /** Returns the clock. */
  public Time time() {
    return context.time;
  }

  /**
   * Returns false on an {@linkplain Balancer.Builder#untimed untimed} balancer, where picks read no
   * clock.
   */
  public boolean timed() {
    return context.timed;
  }

  /** Returns the source of randomness, which pickers may keep and share between threads. */
  public RandomGenerator random() {
    return context.random;
  }

  /**
   * Asks for another build after {@code delay}, even if nothing changes. The request lapses at the
   * next build, so a policy that refreshes itself asks every time.
   */
  public void rebuildAfter(Duration delay) {
    context.owner.rebuildAfter(Checks.positive("delay", delay));
  }

  /**
   * Returns the meter of that {@code kind} on {@code member}, making it if need be. Ask in every
   * build, because a meter that a build does not ask for is dropped.
   */
  public <M extends Meter> M meter(Member member, MeterKind<M> kind) {
    @SuppressWarnings("unchecked") // it was made by this kind
    var meter = (M) context.meterRetention.want(member, kind);
    return meter;
  }

  /** Returns this pool with only the members that pass {@code test}, available or not. */
  public Pool narrow(Predicate<Member> test) {
    return new Pool(filter(available, test), filter(all, test), context, recovering);
  }

  /** Returns this pool with available members that fail {@code test} counted as unavailable. */
  public Pool narrowAvailable(Predicate<Member> test) {
    return new Pool(filter(available, test), all, context, recovering);
  }

  /**
   * Splits this pool by {@code classifier}, in time linear in its size. A member whose key is null
   * is left out. Parts are in the order of their first members.
   */
  public <K> Map<K, Pool> groupBy(Function<Member, @Nullable K> classifier) {
    Map<K, List<Member>> availableParts = group(available, classifier);
    var parts = new LinkedHashMap<K, Pool>();
    group(all, classifier)
        .forEach(
            (key, members) -> {
              List<Member> usable = availableParts.getOrDefault(key, List.of());
              parts.put(
                  key, new Pool(List.copyOf(usable), List.copyOf(members), context, recovering));
            });
    return Collections.unmodifiableMap(parts);
  }

  /**
   * Builds a picker over this pool. Unlike {@link Policy#build}, this is safe when no member is
   * available: the picker then picks nothing, and holds on to {@code previous} for the next build.
   *
   * @param policy the recipe
   * @param previous what this method last returned for this use of the policy, or null
   */
  public Picker pickerFor(Policy policy, @Nullable Picker previous) {
    return pickerFor(policy, policy, previous);
  }

  /**
   * Acts as {@link #pickerFor(Policy, Picker)} does, where the policy may have changed. The state
   * in {@code previous} is kept only if {@code policy} {@linkplain Policy#resumesFrom resumes from}
   * the policy that built it.
   *
   * @param policy the recipe
   * @param earlier the policy that was given when {@code previous} was returned
   * @param previous what this method last returned for this place in a composite, or null
   */
  public Picker pickerFor(Policy policy, Policy earlier, @Nullable Picker previous) {
    Picker built = previous instanceof Dormant dormant ? dormant.last() : previous;
    Picker last = policy.equals(earlier) || policy.resumesFrom(earlier) ? built : null;
    if (available.isEmpty()) {
      return new Dormant(last);
    }
    Pool pool = previous instanceof Dormant ? new Pool(available, all, context, true) : this;
    return requireNonNull(policy.build(pool, last), "the policy returned no picker");
  }

  private static List<Member> filter(List<Member> members, Predicate<Member> test) {
    return members.stream().filter(test).toList();
  }

  private static <K> Map<K, List<Member>> group(
      List<Member> members, Function<Member, @Nullable K> classifier) {
    var groups = new LinkedHashMap<K, List<Member>>();
    for (Member member : members) {
      K key = classifier.apply(member);
      if (key != null) {
        groups.computeIfAbsent(key, unused -> new ArrayList<>()).add(member);
      }
    }
    return groups;
  }

  /**
   * What a policy measures about one member, beyond what {@link Member} already counts. See {@link
   * Pool#meter}.
   *
   * <p>Methods run on the call path, from many threads at once: they must take no lock and do no
   * I/O. A meter hears the end of exactly those calls whose start it heard.
   */
  @FunctionalInterface
  public interface Meter {

    /**
     * Hears that a call has started, and is counted in flight.
     *
     * @param timed false for a {@linkplain Request#streaming stream} or on an {@linkplain
     *     Balancer.Builder#untimed untimed} balancer
     * @param nowNanos the pool's time; meaningless unless the call is timed
     */
    default void onCallStarted(boolean timed, long nowNanos) {}

    /**
     * Hears that a call has ended, and is no longer counted in flight.
     *
     * @param outcome how it ended
     * @param latencyNanos how long it took, or -1 if it was not timed
     * @param nowNanos the pool's time; meaningless unless the call is timed
     */
    void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos);

    /**
     * Hears that a call has ended through {@link Lease#successWithoutLatency}, in place of {@link
     * #onCallEnded}. The default passes it on as an ordinary success.
     */
    default void onSuccessWithoutLatency(long latencyNanos, long nowNanos) {
      onCallEnded(Outcome.SUCCESS, latencyNanos, nowNanos);
    }

    /**
     * Hears that a call has ended through {@link Lease#overloaded()}, in place of {@link
     * #onCallEnded}. The default passes it on as a failure.
     */
    default void onCallOverloaded(long latencyNanos, long nowNanos) {
      onCallEnded(Outcome.FAILURE, latencyNanos, nowNanos);
    }

    /** Hears what the server said of its own load, through {@link Lease#reportLoad}. */
    default void onLoad(double utilization, double callsPerSecond) {}

    /**
     * Hears a load report with its errors a second, which are 0 if it gave none. The default passes
     * the report on without them.
     */
    default void onLoad(double utilization, double callsPerSecond, double errorsPerSecond) {
      onLoad(utilization, callsPerSecond);
    }
  }

  /**
   * The key under which each member keeps one {@link Meter}. As with a {@link ThreadLocal}, every
   * new one starts afresh. Keep it in a constant to share the meters with every use of your policy,
   * or hand it on through the previous picker for meters of your own. Immutable.
   *
   * @param <M> the type of meter
   */
  public static final class MeterKind<M extends Meter> {
    final Function<Member, M> factory;

    private MeterKind(Function<Member, M> factory) {
      this.factory = factory;
    }

    /** Returns a new kind, whose {@code factory} makes a member's meter during a build. */
    public static <M extends Meter> MeterKind<M> create(Function<Member, M> factory) {
      return new MeterKind<>(requireNonNull(factory, "factory"));
    }
  }

  private record Dormant(@Nullable Picker last) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      return null;
    }
  }
}
