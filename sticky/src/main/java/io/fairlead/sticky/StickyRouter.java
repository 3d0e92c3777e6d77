package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.ConnectivityState;
import io.fairlead.ForwardingRouter;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Sends every call for a key to one server, until that server dies or the pin is cleared. The
 * router below chooses for new keys, and for requests with no {@linkplain Request#of key}.
 *
 * <pre>{@code
 * Router<Endpoint> sticky = StickyRouter.of(balancer, MemoryStickyIndex.ofDefaults());
 * String body = sticky.call(Request.of("user-7"), server -> fetch(server));
 * }</pre>
 *
 * <p>A server is dead when it has failed or is no longer listed. One that is draining keeps its
 * keys. So does one that is full, IDLE or CONNECTING, and their calls are refused or wait.
 *
 * <p>A pin outranks {@link Request#preferring}, which only chooses where a key goes when it needs a
 * server. A request that the router below keeps from its key's server, as a group does under
 * another route, goes to a stand-in and leaves the pin.
 *
 * <p>Thread-safe. With a shared index, the asynchronous methods never block, and the others wait
 * for the index. Each of them, {@code tryPick} and {@code tryAcquire} too, fails with {@link
 * StoreException} if the index does, unless the router {@linkplain Builder#failOpen fails open}.
 *
 * <p>Routers that share an index must route over the same pool, or each takes the keys that the
 * others have pinned to servers it does not list.
 *
 * <p>Closing it closes the router below, and leaves the index and its pins as they are.
 *
 * <p>{@link #stats} adds the counters {@code sticky.hits}, {@code sticky.claims}, {@code
 * sticky.moves}, {@code sticky.evictions}, {@code sticky.detours} and {@code sticky.errors}, and
 * the index's own under the same prefix.
 *
 * @param <S> the type of server
 */
public final class StickyRouter<S extends Server> extends ForwardingRouter<S> {
  private final StickyCounters counters = new StickyCounters();
  private final Router<S> below;
  private final StickyIndex index;
  private final boolean pinsExpire;
  private final boolean failsOpen;
  private final PinResolver<S> resolver;

  private StickyRouter(Router<S> below, StickyIndex index, Builder builder) {
    super(below);
    this.below = below;
    this.index = requireNonNull(index, "index");
    this.failsOpen = builder.failsOpen;
    this.pinsExpire = index.expiresPins();
    var local = MemoryStickyIndex.cacheOf(builder.maxLocalKeys);
    var refresher = new ServerListRefresher(below, builder.refresh, builder.time);
    var rules = new PinResolver.Rules(builder.strict, builder.failsOpen, refresher);
    this.resolver = new PinResolver<>(below, index, local, rules, counters);
  }

  /** Returns a router over {@code below} with the default settings. */
  public static <S extends Server> StickyRouter<S> of(Router<S> below, StickyIndex index) {
    return builder().build(below, index);
  }

  /** Returns a builder with the default settings. */
  public static Builder builder() {
    return new Builder();
  }

  /** Returns the index, in which a pin can be looked up or cleared. */
  public StickyIndex index() {
    return index;
  }

  @Override
  public S pick(Request request) {
    String key = keyOf(request);
    return key == null ? below.pick(request) : resolver.pick(request, key);
  }

  @Override
  public @Nullable S tryPick(Request request) {
    try {
      return keyOf(request) == null ? below.tryPick(request) : pick(request);
    } catch (NoServerException refused) {
      return null;
    }
  }

  @Override
  public Lease<S> acquire(Request request) {
    Lease<S> lease = acquireOnce(request);
    return request.key() == null
        ? lease
        : holdPin(request, cancelIfRemoved(lease) ? acquireOnce(request) : lease);
  }

  /** A pin whose call is still open is in use, however long ago the call began. */
  private Lease<S> holdPin(Request request, Lease<S> lease) {
    String key = request.key();
    if (key != null && (pinsExpire || request.isStreaming())) {
      lease.whenEnded(index.hold(key));
    }
    return lease;
  }

  private Lease<S> acquireOnce(Request request) {
    String key = keyOf(request);
    if (key == null) {
      return below.acquire(request);
    }
    IndexTimeout patience =
        index instanceof MemoryStickyIndex
            ? IndexTimeout.ENDLESS
            : patience(request, Duration.ZERO);
    return patience == IndexTimeout.ENDLESS
        ? resolver.acquire(request, key)
        : Stages.await(resolver.acquireAsync(request, key, patience));
  }

  /** A router that fails open keeps half of a call's time for the server that stands in. */
  private IndexTimeout patience(Request request, Duration wait) {
    Duration left = withCallTimeout(request).timeLeft().orElse(null);
    if (failsOpen && !wait.isZero() && (left == null || wait.compareTo(left) < 0)) {
      left = wait;
    }
    return left == null
        ? IndexTimeout.ENDLESS
        : new IndexTimeout(routerTime(), failsOpen ? left.dividedBy(2) : left);
  }

  @Override
  public @Nullable Lease<S> tryAcquire(Request request) {
    try {
      return keyOf(request) == null ? below.tryAcquire(request) : acquire(request);
    } catch (NoServerException refused) {
      return null;
    }
  }

  @Override
  public CompletableFuture<Lease<S>> acquireAsync(Request request, Duration timeout) {
    if (request.key() == null) {
      return below.acquireAsync(request, timeout);
    }
    return waitFor(
        request,
        timeout,
        () -> {
          // Without failOpen the wait itself ends a call whose index stalls.
          IndexTimeout patience = failsOpen ? patience(request, timeout) : IndexTimeout.ENDLESS;
          return attempt(request, patience)
              .thenCompose(
                  lease ->
                      cancelIfRemoved(lease) ? attempt(request, patience) : completedFuture(lease))
              .thenApply(lease -> holdPin(request, lease));
        });
  }

  @Override
  protected boolean isPinned(Request request) {
    return request.key() != null || super.isPinned(request);
  }

  private CompletableFuture<Lease<S>> attempt(Request request, IndexTimeout patience) {
    String key = keyOf(request);
    return key == null
        ? below.acquireAsync(request, Duration.ZERO)
        : resolver.acquireAsync(request, key, patience);
  }

  /** Returns the key, or null if the request is for the router below to answer or refuse. */
  private @Nullable String keyOf(Request request) {
    String key = request.key();
    return key == null || below.state() == ConnectivityState.SHUTDOWN ? null : key;
  }

  /** Catches a server that was removed, with its connection, while the index was being asked. */
  private boolean cancelIfRemoved(Lease<S> lease) {
    boolean removed = below.stateOf(lease.server().id()) == ConnectivityState.SHUTDOWN;
    if (removed) {
      lease.cancel();
    }
    return removed;
  }

  @Override
  public Stats stats() {
    return counters.addTo(below.stats(), index);
  }

  @Override
  public String toString() {
    return "StickyRouter[" + below + "]";
  }

  /** Builds any number of sticky routers. Not thread-safe. */
  public static final class Builder {
    private boolean strict;
    private boolean failsOpen;
    private int maxLocalKeys = 100_000;
    private Time time = Time.system();
    private Supplier<? extends CompletionStage<?>> refresh = () -> completedFuture(true);

    private Builder() {}

    /**
     * Refuses a call that can neither go to its pinned server nor move the pin, such as a retry
     * that excludes that server. By default it goes elsewhere, and the pin stays.
     */
    public Builder strict() {
      strict = true;
      return this;
    }

    /**
     * Keeps serving when the index fails: from the last pin that this router saw for the key, or
     * else from the router below. Neither choice is stored. A call with a timeout or a longest wait
     * gives a stalled index half of that time. By default the call fails.
     */
    public Builder failOpen() {
      failsOpen = true;
      return this;
    }

    /**
     * Sets how to bring the server list up to date, such as {@code registry::refresh}. A call whose
     * pinned server is registered, but not listed here yet, waits for that and then goes there.
     * Without it, such a call goes elsewhere and leaves the pin; as it does for 5 s after a refresh
     * that has not listed that server. It must not block, and its stage must complete.
     */
    public Builder refreshWith(Supplier<? extends CompletionStage<?>> refresh) {
      this.refresh = requireNonNull(refresh, "refresh");
      return this;
    }

    /**
     * Sets for how many recent keys the router remembers the last known pin or a stand-in for it:
     * from 1 to 500,000,000, and 100,000 by default.
     */
    public Builder maxLocalKeys(int maxLocalKeys) {
      this.maxLocalKeys = Checks.inRange("maxLocalKeys", maxLocalKeys, 1, 500_000_000);
      return this;
    }

    /** Sets the clock that spaces {@linkplain #refreshWith refreshes}, which is real by default. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Returns a router that shares the listeners, retries and waiting calls of {@code below}. */
    public <S extends Server> StickyRouter<S> build(Router<S> below, StickyIndex index) {
      return new StickyRouter<>(below, index, this);
    }
  }
}
