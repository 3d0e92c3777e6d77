package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A router above another, to which it passes whatever a subclass does not override. The two share
 * their time, listeners, retries and waiting calls.
 *
 * <p>Each method goes straight to its twin below, not through the others. So to change the choice
 * of server, override all of {@code pick}, {@code tryPick}, {@code acquire}, {@code tryAcquire} and
 * {@code acquireAsync}; {@code call} and {@code open} follow from those.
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

  @Override
  public S pick(Request request) {
    return below.pick(request);
  }

  @Override
  public @Nullable S tryPick(Request request) {
    return below.tryPick(request);
  }

  @Override
  public Lease<S> track(S server, Request request) {
    return below.track(server, request);
  }

  @Override
  public Lease<S> acquire(Request request) {
    return below.acquire(request);
  }

  @Override
  public @Nullable Lease<S> tryAcquire(Request request) {
    return below.tryAcquire(request);
  }

  @Override
  public CompletableFuture<Lease<S>> acquireAsync(Request request, Duration timeout) {
    return below.acquireAsync(request, timeout);
  }

  @Override
  public @Nullable S find(String id) {
    return below.find(id);
  }

  @Override
  public @Nullable S find(String id, Request request) {
    return below.find(id, request);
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
}
