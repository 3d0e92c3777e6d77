package io.fairlead.http;

import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The future of a routed call. Ending it early ends the call, and so does {@code cancel(true)} on a
 * future derived from it, as {@link java.net.http.HttpClient#sendAsync} promises of its own.
 */
final class CallFuture<T> extends CompletableFuture<T> {
  /** The future that this is derived from, or null if this is the first. */
  private final @Nullable CallFuture<?> root;

  private CallFuture(@Nullable CallFuture<?> root) {
    this.root = root;
  }

  @SuppressWarnings("FutureReturnValueIgnored") // the callback only completes another future
  static <T> CallFuture<T> of(CompletableFuture<?> call) {
    var future = new CallFuture<T>(null);
    // The router tells a timeout, which is a failure, from any other end.
    future.whenComplete(
        (value, error) -> {
          if (!call.isDone()) {
            call.completeExceptionally(error == null ? new CancellationException() : error);
          }
        });
    return future;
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
