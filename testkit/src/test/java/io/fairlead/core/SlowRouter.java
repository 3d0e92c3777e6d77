package io.fairlead.core;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Stats;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * A router whose attempts a test completes by hand, as those of one that does I/O complete later.
 */
final class SlowRouter extends Router<Endpoint> {
  private final List<CompletableFuture<Lease<Endpoint>>> attempts;

  SlowRouter(Router<Endpoint> below, List<CompletableFuture<Lease<Endpoint>>> attempts) {
    super(below);
    this.attempts = attempts;
  }

  @Override
  public CompletableFuture<Lease<Endpoint>> acquireAsync(Request request, Duration timeout) {
    return acquireAsync(
        request,
        timeout,
        () -> {
          attempts.add(new CompletableFuture<>());
          return attempts.get(attempts.size() - 1);
        });
  }

  @Override
  public Endpoint pick(Request request) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Endpoint tryPick(Request request) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Lease<Endpoint> track(Endpoint server, Request request) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Lease<Endpoint> acquire(Request request) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Lease<Endpoint> tryAcquire(Request request) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Endpoint find(String id) {
    throw new UnsupportedOperationException();
  }

  @Override
  public ConnectivityState stateOf(String id) {
    throw new UnsupportedOperationException();
  }

  @Override
  public ConnectivityState state() {
    throw new UnsupportedOperationException();
  }

  @Override
  public boolean ready() {
    throw new UnsupportedOperationException();
  }

  @Override
  public Stats stats() {
    throw new UnsupportedOperationException();
  }

  @Override
  public void connect() {
    throw new UnsupportedOperationException();
  }

  @Override
  public void close() {
    throw new UnsupportedOperationException();
  }
}
