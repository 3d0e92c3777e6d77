package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A router above another, to which it passes whatever a subclass does not override. The two share
 * their time, listeners and waiting calls. It retries as the one below does, unless it {@linkplain
 * #setRetry sets} otherwise for itself.
 *
 * <p>To steer choices, override {@link #refine}. To see calls, add a {@link Listener}. Every other
 * method goes straight to its twin below, so overriding {@code acquire}, say, changes neither
 * {@code acquireAsync} nor {@code pick}.
 *
 * @param <S> the type of server
 */
public abstract class ForwardingRouter<S extends Server> extends Router<S> {
  private final Router<S> below;

  /** Creates a router above {@code below}. */
  protected ForwardingRouter(Router<S> below) {
    super(requireNonNull(below, "below"));
    this.below = below;
  }

  /**
   * Returns the request to pass down in place of {@code request}: by default the same. Every method
   * here that takes a request asks, perhaps several times for one call, so it must be quick and
   * take no lock. Retries and a call's longest wait follow the original.
   */
  protected Request refine(Request request) {
    return request;
  }

  @Override
  public S pick(Request request) {
    return below.pick(refine(request));
  }

  @Override
  public @Nullable S tryPick(Request request) {
    return below.tryPick(refine(request));
  }

  @Override
  public Lease<S> track(S server, Request request) {
    return below.track(server, refine(request));
  }

  @Override
  public Lease<S> acquire(Request request) {
    return below.acquire(refine(request));
  }

  @Override
  public @Nullable Lease<S> tryAcquire(Request request) {
    return below.tryAcquire(refine(request));
  }

  @Override
  public CompletableFuture<Lease<S>> acquireAsync(Request request, Duration timeout) {
    return below.acquireAsync(refine(request), timeout);
  }

  @Override
  public @Nullable S find(String id) {
    return below.find(id);
  }

  @Override
  public @Nullable S find(String id, Request request) {
    return below.find(id, refine(request));
  }

  @Override
  public ConnectivityState stateOf(String id) {
    return below.stateOf(id);
  }

  @Override
  public ConnectivityState state() {
    return below.state();
  }

  @Override
  public boolean ready() {
    return below.ready();
  }

  @Override
  public Stats stats() {
    return below.stats();
  }

  @Override
  public void connect() {
    below.connect();
  }

  /** Closes the router below. */
  @Override
  public void close() {
    below.close();
  }

  @Override
  protected @Nullable Router<?> routeOf(Request request) {
    return below.routeOf(refine(request));
  }

  @Override
  protected boolean isPinned(Request request) {
    Request refined = refine(request);
    return refined.preferredId() != null || below.isPinned(refined);
  }
}
