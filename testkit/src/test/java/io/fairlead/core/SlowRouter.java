package io.fairlead.core;

import io.fairlead.Endpoint;
import io.fairlead.ForwardingRouter;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * A router whose attempts a test completes by hand, as those of one that does I/O complete later.
 */
final class SlowRouter extends ForwardingRouter<Endpoint> {
  private final List<CompletableFuture<Lease<Endpoint>>> attempts;

  SlowRouter(Router<Endpoint> below, List<CompletableFuture<Lease<Endpoint>>> attempts) {
    super(below);
    this.attempts = attempts;
  }

  @Override
  public CompletableFuture<Lease<Endpoint>> acquireAsync(Request request, Duration timeout) {
    return waitFor(
        request,
        timeout,
        () -> {
          attempts.add(new CompletableFuture<>());
          return attempts.get(attempts.size() - 1);
        });
  }
}
