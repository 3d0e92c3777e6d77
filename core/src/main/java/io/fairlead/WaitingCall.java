package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One call that may wait for a server, or for room under an adaptive limit.
 *
 * <p>Its tries never overlap, so it never holds two leases: whoever raises {@code signals} from
 * zero makes tries until the count is back there.
 */
@SuppressWarnings("FutureReturnValueIgnored") // every step reports its own errors to `lease`
final class WaitingCall<S extends Server> {
  private final CompletableFuture<Lease<S>> lease = new CompletableFuture<>();
  private final AtomicInteger signals = new AtomicInteger();
  private final WaitingCalls waiters;
  private final Supplier<CompletableFuture<Lease<S>>> attempt;
  private final Request request;
  private final Duration timeout;
  private final @Nullable Deadline deadline;

  /** The actions that take this call out of the lines of adaptive limits. */
  private final AtomicReference<List<Runnable>> limitPlaces = new AtomicReference<>(List.of());

  private volatile List<WaitingPlace> placesJoined = List.of();
  private volatile boolean wokenByLimit;
  private volatile @Nullable Runnable leave;
  private volatile @Nullable NoServerException lastRefusal;

  WaitingCall(
      WaitingCalls waiters,
      Request request,
      Duration timeout,
      Supplier<CompletableFuture<Lease<S>>> attempt) {
    this.waiters = waiters;
    this.attempt = requireNonNull(attempt, "attempt");
    this.request = requireNonNull(request, "request");
    this.deadline = request.deadlineOn(waiters.time);
    Checks.notNegative("timeout", timeout);
    this.timeout =
        deadline == null ? timeout : Collections.min(List.of(timeout, deadline.remaining()));
  }

  CompletableFuture<Lease<S>> start() {
    signal();
    // A first try that does I/O may be slow even when the call waits for nothing else.
    Duration patience = timeout.isZero() && deadline != null ? deadline.remaining() : timeout;
    if (!lease.isDone() && (deadline != null || !timeout.isZero())) {
      Time.Timer timer = waiters.time.schedule(patience, () -> waiters.time.offload(this::expire));
      Stages.whenDone(lease, (acquired, error) -> timer.cancel());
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
      CompletableFuture<?> settled = tryAttempt().handle(this::onTryEnded);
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

  private @Nullable Void onTryEnded(Lease<S> acquired, @Nullable Throwable error) {
    try {
      if (error != null) {
        waitThrough(Stages.unwrap(error));
      } else {
        leave();
        if (deadline != null) {
          acquired.setDeadline(deadline);
        }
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
    if (timeout.isZero() || !(error instanceof NoServerException refusal)) {
      throw error;
    }
    List<WaitingPlace> places = refusal.waitingPlaces();
    if (places.isEmpty() && !mayPass(refusal.reason()) && !refusal.awaitsBuild()) {
      throw error;
    }
    lastRefusal = refusal;
    boolean first = leave == null;
    if (first) {
      leave = waiters.enlist(request, this::signal);
      Stages.whenDone(lease, (acquired, failure) -> leave());
    }
    boolean moves = !places.equals(placesJoined);
    boolean joinsLines = moves || (wokenByLimit && !places.isEmpty());
    if (joinsLines) {
      List<WaitingPlace> left = wokenByLimit && moves ? placesJoined : List.of();
      wokenByLimit = false;
      placesJoined = places;
      setLimitPlaces(places.stream().map(place -> place.enlist(this::onRoom)).toList());
      if (lease.isDone()) {
        leave();
      }
      left.forEach(
          place -> place.limit().wakeWaiters()); // the room that it was woken for is still free
    }
    // The picker may have changed, or a call ended, before this one could be found.
    if (first || joinsLines) {
      signal();
    }
  }

  private void onRoom() {
    wokenByLimit = true;
    signal();
  }

  private void setLimitPlaces(List<Runnable> places) {
    requireNonNull(limitPlaces.getAndSet(places)).forEach(Runnable::run);
  }

  private boolean mayPass(Reason reason) {
    return !request.waitsOnlyForLimit()
        && (reason == Reason.CONNECTING
            || (reason == Reason.UNAVAILABLE && request.waitsForReady()));
  }

  private void expire() {
    NoServerException last = lastRefusal;
    boolean overloaded = last != null && last.reason() == Reason.OVERLOADED;
    if (!overloaded && (deadline == null || deadline.nanosLeft() > 0)) {
      signal(); // a last try, so that the error names the latest cause
      last = lastRefusal;
    }
    String message =
        "Waited "
            + timeout.toMillis()
            + " ms in vain"
            + (last == null ? "" : ". " + last.getMessage());
    leave();
    NoServerException refusal =
        overloaded
            ? NoServerException.byLimit(message, null)
            : new NoServerException(
                Reason.TIMED_OUT, message, last == null ? null : last.getCause());
    if (overloaded && !lease.isDone()) {
      requireNonNull(last).waitingPlaces().stream()
          .findFirst()
          .ifPresent(place -> place.limit().refusals.increment());
    }
    lease.completeExceptionally(refusal);
  }

  /** Frees the waiter's place. Run before it completes, so that its caller can wait again. */
  private void leave() {
    setLimitPlaces(List.of());
    Runnable action = leave;
    if (action != null) {
      action.run();
    }
  }
}
