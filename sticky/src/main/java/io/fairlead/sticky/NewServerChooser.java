package io.fairlead.sticky;

import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Server;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Asks the router below for new servers on behalf of one request.
 *
 * <p>Only starting a call shows whether a server has room. So for a request that is to become a
 * call it chooses by taking a lease, which is the call's if the key settles on that server and is
 * cancelled if not. The stages of one resolution use it in turn, never at once.
 */
final class NewServerChooser<S extends Server> {
  final Request request;
  final IndexTimeout patience;

  private final Router<S> below;
  private final boolean leases;
  private @Nullable Lease<S> held;

  private NewServerChooser(
      Router<S> below, Request request, IndexTimeout patience, boolean leases) {
    this.patience = patience;
    this.below = below;
    this.request = request;
    this.leases = leases;
  }

  /** Returns a chooser that starts no call. */
  static <S extends Server> NewServerChooser<S> picking(Router<S> below, Request request) {
    return new NewServerChooser<>(below, request, IndexTimeout.ENDLESS, /* leases= */ false);
  }

  static <S extends Server> CompletableFuture<Lease<S>> start(
      Router<S> below,
      Request request,
      Function<NewServerChooser<S>, CompletableFuture<S>> resolve) {
    return start(below, request, IndexTimeout.ENDLESS, resolve);
  }

  /** Starts a call on the server that {@code resolve} settles on, and leaves no other open. */
  static <S extends Server> CompletableFuture<Lease<S>> start(
      Router<S> below,
      Request request,
      IndexTimeout patience,
      Function<NewServerChooser<S>, CompletableFuture<S>> resolve) {
    var chooser = new NewServerChooser<>(below, request, patience, /* leases= */ true);
    return CompletableFuture.completedFuture(chooser)
        .thenCompose(resolve)
        .thenApply(chooser::leaseOn)
        .whenComplete((lease, error) -> chooser.release());
  }

  S pick(Request narrowed) {
    release();
    if (!leases) {
      return below.pick(narrowed);
    }
    held = below.acquire(narrowed);
    return held.server();
  }

  @Nullable S tryPick(Request narrowed) {
    release();
    if (!leases) {
      return below.tryPick(narrowed);
    }
    held = below.tryAcquire(narrowed);
    return held == null ? null : held.server();
  }

  private Lease<S> leaseOn(S server) {
    Lease<S> lease = held;
    if (lease != null && lease.server().id().equals(server.id())) {
      held = null;
      return lease;
    }
    release();
    return below.track(server, request);
  }

  private void release() {
    if (held != null) {
      held.cancel();
      held = null;
    }
  }
}
