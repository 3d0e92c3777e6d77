package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One call that may wait for a server. Whoever raises {@code signals} from zero makes attempts
 * until it is back there, so they never overlap, and a waiter never holds two leases.
 */
@SuppressWarnings("FutureReturnValueIgnored") // every step reports its own errors to `lease`
final class WaitingCall<S extends Server> {
  private final CompletableFuture<Lease<S>> lease = new CompletableFuture<>();
  private final AtomicInteger signals = new AtomicInteger();
  private final WaitingCalls waiters;
  private final Supplier<CompletableFuture<Lease<S>>> attempt;
  private final boolean waitsForReady;
  private final Duration timeout;
  private volatile @Nullable Runnable leave;
  private volatile @Nullable NoServerException lastRefusal;

  WaitingCall(
      WaitingCalls waiters,
      Request request,
      Duration timeout,
      Supplier<CompletableFuture<Lease<S>>> attempt) {
    this.waiters = waiters;
    this.attempt = requireNonNull(attempt, "attempt");
    this.waitsForReady = request.waitsForReady();
    this.timeout = Checks.notNegative("timeout", timeout);
  }

  CompletableFuture<Lease<S>> start() {
    signal();
    if (!lease.isDone() && !timeout.isZero()) {
      Time.Timer timer = waiters.time.schedule(timeout, () -> waiters.time.offload(this::expire));
      lease.whenComplete((acquired, error) -> timer.cancel());
    }
    return lease;
  }

  static <S extends Server> Lease<S> await(CompletableFuture<Lease<S>> lease)
      throws InterruptedException {
    try {
      return lease.get();
    } catch (ExecutionException e) {
      throw CallAttempts.<RuntimeException>rethrow(requireNonNull(e.getCause()));
    } catch (InterruptedException e) {
      if (!lease.cancel(false) && !lease.isCompletedExceptionally()) {
        lease.join().cancel();
      }
      throw e;
    }
  }

  private void signal() {
    if (signals.getAndIncrement() == 0) {
      makeAttempts();
    }
  }

  private void makeAttempts() {
    while (!lease.isDone()) {
      int seen = signals.get();
      CompletableFuture<?> settled = tryAttempt().handle(this::settle);
      if (!settled.isDone()) {
        settled.thenRun(
            () -> {
              if (signals.addAndGet(-seen) != 0) {
                makeAttempts();
              }
            });
        return;
      } else if (signals.addAndGet(-seen) == 0) {
        return;
      }
    }
  }

  private CompletableFuture<Lease<S>> tryAttempt() {
    try {
      return attempt.get();
    } catch (Throwable t) {
      return CompletableFuture.failedFuture(t);
    }
  }

  private @Nullable Void settle(Lease<S> acquired, @Nullable Throwable error) {
    try {
      if (error != null) {
        waitThrough(Stages.unwrap(error));
      } else {
        leave();
        if (!lease.complete(acquired)) {
          acquired.cancel();
        }
      }
    } catch (Throwable t) {
      leave();
      lease.completeExceptionally(t);
    }
    return null;
  }

  /** Goes on waiting after {@code error}, or throws what the caller is to see. */
  private void waitThrough(Throwable error) throws Throwable {
    if (timeout.isZero()
        || !(error instanceof NoServerException refusal)
        || !mayPass(refusal.reason())) {
      throw error;
    }
    lastRefusal = refusal;
    if (leave == null) {
      enlist();
    }
  }

  private boolean mayPass(Reason reason) {
    return reason == Reason.CONNECTING || (reason == Reason.UNAVAILABLE && waitsForReady);
  }

  private void enlist() {
    leave = waiters.enlist(this::signal);
    lease.whenComplete((acquired, error) -> leave());
    signal(); // the picker may have changed before this waiter could be found
  }

  private void expire() {
    NoServerException last = lastRefusal;
    String message =
        "Waited "
            + timeout.toMillis()
            + " ms in vain"
            + (last == null ? "" : ". " + last.getMessage());
    leave();
    lease.completeExceptionally(
        new NoServerException(Reason.TIMED_OUT, message, last == null ? null : last.getCause()));
  }

  /** Frees the waiter's place. Run before it completes, so that its caller can wait again. */
  private void leave() {
    Runnable action = leave;
    if (action != null) {
      action.run();
    }
  }
}
