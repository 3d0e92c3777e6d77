package io.fairlead.http;

import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The future of a routed call. {@code cancel(true)} on a future derived from it cancels it too, as
 * {@link java.net.http.HttpClient#sendAsync} promises of its own.
 */
final class CallFuture<T> extends CompletableFuture<T> {
  /** The future that this is derived from, or null if this is the first. */
  private final @Nullable CallFuture<?> root;

  CallFuture() {
    this(null);
  }

  private CallFuture(@Nullable CallFuture<?> root) {
    this.root = root;
  }

  @Override
  public <U> CompletableFuture<U> newIncompleteFuture() {
    return new CallFuture<>(root == null ? this : root);
  }

  @Override
  public boolean cancel(boolean mayInterruptIfRunning) {
    boolean cancelled = super.cancel(mayInterruptIfRunning);
    if (cancelled && mayInterruptIfRunning && root != null) {
      root.cancel(true);
    }
    return cancelled;
  }
}
