package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Chooses a server for each call. {@link Balancer} is the plain one; groups and sticky routers are
 * routers over other routers.
 *
 * <table>
 *   <caption>Ways to make a call</caption>
 *   <tr><th>Use<th>When
 *   <tr><td>{@link #call}<td>The call ends when your function returns. Records and retries.
 *   <tr><td>{@link #open}<td>It ends later, as a streamed body does. Retries; you end the lease.
 *   <tr><td>{@link #acquire}<td>You want just the lease, perhaps after waiting for a server.
 *   <tr><td>{@link #pick}, {@link #track}<td>A choice may never become a call.
 * </table>
 *
 * <p>Routers are thread-safe. Choosing a server and ending a call take no lock.
 *
 * <p>A subclass supplies the choices and tells {@link #listeners} what changes. Waiting and retries
 * are built on that here. To refine another router, extend {@link ForwardingRouter}.
 *
 * @param <S> the type of server
 */
public abstract class Router<S extends Server> implements AutoCloseable {
  final Time time;
  final RandomGenerator random;
  private final @Nullable Router<?> below;

  /** Null while it is that of the router below. */
  private final AtomicReference<@Nullable RetryState> retryBudget = new AtomicReference<>();

  private final RouteBudgets routeBudgets = new RouteBudgets();
  private final WaitingCalls waiters;
  final Listeners listeners;
  final CallCounters counters;
  private volatile @Nullable Duration callTimeout;

  /** Creates a router that waits and backs off by {@code time} and a thread-safe {@code random}. */
  @SuppressWarnings("this-escape") // waiting calls use the router only once it has been built
  protected Router(Time time, RandomGenerator random) {
    this.time = requireNonNull(time, "time");
    this.random = requireNonNull(random, "random");
    this.below = null;
    this.counters = new CallCounters();
    this.retryBudget.set(new RetryState(Retry.never()));
    this.waiters = new WaitingCalls(this, time);
    this.listeners = new Listeners(waiters::onPickerChanged);
  }

  /** Shares the time, listeners and waiting calls of {@code below}, and follows its retries. */
  Router(Router<?> below) {
    this.time = below.time;
    this.random = below.random;
    this.below = below;
    this.waiters = below.waiters;
    this.counters = below.counters;
    this.listeners = below.listeners;
  }

  /** Returns {@code pick(Request.any())}. */
  public final S pick() {
    return pick(Request.any());
  }

  /**
   * Chooses a server without starting a call. Follow it with {@link #track}, or the router learns
   * nothing about load, latency or failures.
   *
   * @throws NoServerException if there is none, saying why
   */
  public abstract S pick(Request request);

  /** Returns {@code tryPick(Request.any())}. */
  public final @Nullable S tryPick() {
    return tryPick(Request.any());
  }

  /** Chooses as {@link #pick(Request)} does, but returns null if there is no server. */
  public abstract @Nullable S tryPick(Request request);

  /** Returns {@code track(server, Request.any())}. */
  public final Lease<S> track(S server) {
    return track(server, Request.any());
  }

  /**
   * Starts a call on a server chosen earlier, whatever its health. If it has been removed since,
   * the lease works but shows in no stats.
   *
   * @throws NoServerException if a limit on calls in flight is reached, or the router is closed
   */
  public abstract Lease<S> track(S server, Request request);

  /** Returns {@code acquire(Request.any())}. */
  public final Lease<S> acquire() {
    return acquire(Request.any());
  }

  /**
   * Chooses a server and starts a call on it, without waiting for one.
   *
   * @throws NoServerException if there is none, or a limit on calls in flight is reached
   */
  public abstract Lease<S> acquire(Request request);

  /** Starts a call as {@link #acquire(Request)} does, but returns null if it is refused. */
  public abstract @Nullable Lease<S> tryAcquire(Request request);

  /**
   * Starts a call, blocking by the rules of {@link #acquireAsync(Request, Duration)}.
   *
   * @throws NoServerException if it is refused, or the time runs out
   * @throws InterruptedException if the thread is interrupted while it waits; no lease is left open
   */
  public final Lease<S> acquire(Request request, Duration timeout) throws InterruptedException {
    return WaitingCall.await(acquireAsync(request, timeout));
  }

  /**
   * Starts a call as soon as there is a server. It waits while servers are IDLE or CONNECTING, and
   * through TRANSIENT_FAILURE only if the request is {@linkplain Request#waitingForReady waiting
   * for ready}. It waits for room under an {@linkplain Balancer.Builder#adaptiveLimit() adaptive
   * limit}, and is then refused as OVERLOADED, but never for a fixed limit. The request's own
   * timeout cuts the wait short.
   *
   * <p>The future fails with {@link NoServerException}; cancel it to stop waiting. It may complete
   * on the thread that publishes the router's changes, so attach blocking work with an executor.
   *
   * @param timeout the longest wait; zero for none
   */
  public CompletableFuture<Lease<S>> acquireAsync(Request request, Duration timeout) {
    return waitFor(request, timeout, () -> CompletableFuture.completedFuture(acquire(request)));
  }

  /**
   * Waits as {@link #acquireAsync(Request, Duration)} does, for a subclass whose choice needs I/O.
   * Each try goes through {@code attempt}, which must not block.
   */
  protected final CompletableFuture<Lease<S>> waitFor(
      Request request, Duration timeout, Supplier<CompletableFuture<Lease<S>>> attempt) {
    return new WaitingCall<>(waiters, withCallTimeout(request), timeout, attempt).start();
  }

  /** Makes a call with no key, in which every exception is a failure. */
  public final <T extends @Nullable Object, X extends Exception> T call(Call<? super S, T, X> call)
      throws X {
    return call(Request.any(), call);
  }

  /** Makes a call in which every exception is a failure. */
  public final <T extends @Nullable Object, X extends Exception> T call(
      Request request, Call<? super S, T, X> call) throws X {
    return call(request, call, FailureRule.exceptions());
  }

  /**
   * Runs {@code call} on a server, records the outcome by {@code rule}, and {@linkplain Retry
   * retries} a failure. What the last attempt returns or throws is passed on as it is. An {@link
   * InterruptedException} or a {@link CancellationException} counts as a cancellation.
   *
   * @throws NoServerException if there is no server for the first attempt
   * @throws CancellationException if the thread is interrupted while it {@linkplain
   *     Request#waitingUpTo waits} for one; it stays interrupted
   */
  public final <T extends @Nullable Object, X extends Exception> T call(
      Request request, Call<? super S, T, X> call, FailureRule<? super T> rule) throws X {
    return BlockingCall.run(
        this, request, Lease::server, call, requireNonNull(rule, "rule"), /* opens= */ false);
  }

  /** Makes an asynchronous call with no key, in which every exception is a failure. */
  public final <T extends @Nullable Object> CompletableFuture<T> callAsync(
      Function<? super S, ? extends CompletionStage<T>> call) {
    return callAsync(Request.any(), call);
  }

  /** Makes an asynchronous call in which every exception is a failure. */
  public final <T extends @Nullable Object> CompletableFuture<T> callAsync(
      Request request, Function<? super S, ? extends CompletionStage<T>> call) {
    return callAsync(request, call, FailureRule.exceptions());
  }

  /**
   * The asynchronous twin of {@link #call(Request, Call, FailureRule)}; every error, a refusal
   * included, arrives through the future. Cancelling that future cancels the attempt and its lease.
   * Timing it out with {@link CompletableFuture#orTimeout} does too, but counts as a failure.
   */
  public final <T extends @Nullable Object> CompletableFuture<T> callAsync(
      Request request,
      Function<? super S, ? extends CompletionStage<T>> call,
      FailureRule<? super T> rule) {
    requireNonNull(call, "call");
    return new AsyncCall<S, T>(
            this,
            request,
            lease -> call.apply(lease.server()),
            requireNonNull(rule, "rule"),
            /* opens= */ false)
        .start();
  }

  /**
   * Starts a call that may outlive {@code opener}. If that returns, the lease is left for you to
   * end. If it throws, the lease fails unless you have ended it, and a lease that failed is
   * {@linkplain Retry retried}.
   *
   * @throws NoServerException if there is no server for the first attempt
   * @throws CancellationException if the thread is interrupted while it {@linkplain
   *     Request#waitingUpTo waits} for one; it stays interrupted
   */
  public final <T extends @Nullable Object, X extends Exception> T open(
      Request request, Call<Lease<S>, T, X> opener) throws X {
    return BlockingCall.run(
        this, request, lease -> lease, opener, FailureRule.exceptions(), /* opens= */ true);
  }

  /**
   * Acts as {@link #open(Request, Call)} does, but also retries a result that {@code rule} calls a
   * failure, such as an HTTP 503. Its lease then fails, unless you have ended it. The caller gets
   * the last such result, and those that are dropped for a retry are closed.
   */
  public final <T extends @Nullable Object, X extends Exception> T open(
      Request request, Call<Lease<S>, T, X> opener, FailureRule<? super T> rule) throws X {
    return BlockingCall.run(
        this, request, lease -> lease, opener, requireNonNull(rule, "rule"), /* opens= */ true);
  }

  /** The asynchronous twin of {@link #open}, which is cancelled as {@link #callAsync} is. */
  public final <T extends @Nullable Object> CompletableFuture<T> openAsync(
      Request request, Function<Lease<S>, ? extends CompletionStage<T>> opener) {
    return openAsync(request, opener, FailureRule.exceptions());
  }

  /** The asynchronous twin of {@link #open(Request, Call, FailureRule)}. */
  public final <T extends @Nullable Object> CompletableFuture<T> openAsync(
      Request request,
      Function<Lease<S>, ? extends CompletionStage<T>> opener,
      FailureRule<? super T> rule) {
    return new AsyncCall<S, T>(
            this,
            request,
            requireNonNull(opener, "opener"),
            requireNonNull(rule, "rule"),
            /* opens= */ true)
        .start();
  }

  /** Returns the server {@code id} if a request {@linkplain Request#preferring} it would get it. */
  public abstract @Nullable S find(String id);

  /**
   * Returns the server {@code id} if {@code request} would get it by preferring it. A router that
   * confines some requests to some servers overrides this.
   */
  public @Nullable S find(String id, Request request) {
    return request.excludes(id) ? null : find(id);
  }

  /** Returns the state of the server {@code id}, which is SHUTDOWN if it is not listed. */
  public abstract ConnectivityState stateOf(String id);

  /** Returns whether calls can be expected to work. */
  public abstract ConnectivityState state();

  /** Returns whether a first server list has arrived. */
  public abstract boolean ready();

  /** Returns whether the router is {@link #ready} and not closed. */
  public final boolean live() {
    return ready() && state() != ConnectivityState.SHUTDOWN;
  }

  /**
   * Returns a snapshot of the router and its servers, in time that grows with their number. Where
   * they apply, its {@linkplain Stats#counters counters} include {@code retries}, {@code
   * retries.denied} (by the budget), {@code hedges}, {@code hedges.won} and {@code timeouts}.
   */
  public abstract Stats stats();

  /** Asks IDLE servers to connect, as the next pick would. Does not wait. */
  public abstract void connect();

  /** Sets how calls through this router are retried. An equal setting keeps its budget. */
  protected final void setRetry(Retry retry) {
    requireNonNull(retry, "retry");
    retryBudget.updateAndGet(
        budget -> budget != null && budget.retry.equals(retry) ? budget : new RetryState(retry));
  }

  /**
   * Returns the router below to which {@code request} is confined, as it is to one route of a
   * group, or by default null. Calls that are confined to different routers have retry budgets of
   * their own, so that a dead route cannot spend the others'. It must be quick and take no lock.
   */
  protected @Nullable Router<?> routeOf(Request request) {
    return null;
  }

  /**
   * Returns whether {@code request} belongs to one server, so that it must not be hedged on
   * another. The default is false.
   */
  protected boolean isPinned(Request request) {
    return false;
  }

  /** Sets the timeout of calls that have none of their own, except for streams. Null means none. */
  protected void setCallTimeout(@Nullable Duration timeout) {
    callTimeout = timeout == null ? null : Checks.positive("timeout", timeout);
  }

  /**
   * Returns {@code request} with this router's timeout, unless it has one. A subclass that
   * {@linkplain #setCallTimeout sets a timeout} applies this before it starts a lease.
   */
  protected Request withCallTimeout(Request request) {
    Duration timeout = callTimeout;
    if (timeout == null) {
      return below == null ? request : below.withCallTimeout(request);
    }
    return request.timing.timeout() != null || request.isStreaming()
        ? request
        : request.withTimeout(timeout);
  }

  /** Returns {@code stats} with this router's counts of retries, hedges and timeouts. */
  protected Stats withCallCounters(Stats stats) {
    return counters.addTo(stats, retryBudget().retry, callTimeout != null);
  }

  /** Returns the clock by which this router waits and backs off. */
  protected Time routerTime() {
    return time;
  }

  final RetryState retryBudget(Request request) {
    RetryState shared = retryBudget();
    if (shared.retry.maxAttempts == 1 && shared.hedging == null) {
      return shared;
    }
    Router<?> route = this;
    for (Router<?> inner; (inner = route.routeOf(request)) != null; ) {
      route = inner;
    }
    return route.equals(this) ? shared : route.routeBudgets.forRetry(shared.retry);
  }

  private RetryState retryBudget() {
    RetryState own = retryBudget.get();
    return own == null ? requireNonNull(below).retryBudget() : own;
  }

  /**
   * Sets how many calls may wait for a server, 10,000 by default. More are refused at once.
   *
   * @throws IllegalStateException in a {@link ForwardingRouter}, whose calls wait below it
   */
  protected final void setMaxWaiters(int limit) {
    if (below != null) {
      throw new IllegalStateException("Calls wait in the router below; set maxWaiters there");
    }
    waiters.setLimit(limit);
  }

  /** Tells {@code listener} of events from now on. */
  public final void addListener(Listener listener) {
    listeners.add(listener);
  }

  /** Stops telling {@code listener}, though an event under way may still reach it. */
  public final void removeListener(Listener listener) {
    listeners.remove(listener);
  }

  /**
   * Returns all listeners as one, which never throws. Its {@link Listener#onPickerChanged} also
   * makes waiting calls try again, so tell it of every change, closing included.
   */
  protected final Listener listeners() {
    return listeners;
  }

  /** Refuses new calls and fails waiting ones. Calls that are open run on. Idempotent. */
  @Override
  public abstract void close();

  /**
   * A function that may throw.
   *
   * @param <A> what it is given: a server, or a lease
   * @param <T> what it returns
   * @param <X> what it throws
   */
  @FunctionalInterface
  public interface Call<A, T extends @Nullable Object, X extends Exception> {
    /** Makes one attempt. */
    T apply(A target) throws X;
  }
}
