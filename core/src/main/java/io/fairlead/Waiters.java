package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.NoServerException.Reason;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** The calls that are waiting for a server, which try again, oldest first, on each new picker. */
final class Waiters {
  static final int DEFAULT_LIMIT = 10_000;

  private final Map<Long, Waiter<?>> waiting = new ConcurrentSkipListMap<>();
  private final AtomicLong tickets = new AtomicLong();
  private final AtomicInteger count = new AtomicInteger();
  private final Time time;
  private volatile int limit = DEFAULT_LIMIT;

  Waiters(Time time) {
    this.time = time;
  }

  static int checkLimit(int limit) {
    return Checks.atLeast("maxWaiters", limit, 0);
  }

  void setLimit(int limit) {
    this.limit = checkLimit(limit);
  }

  <S extends Server> CompletableFuture<Lease<S>> acquire(
      Router<S> router, Request request, Duration timeout) {
    var waiter = new Waiter<>(router, request, timeout);
    waiter.retry();
    if (!waiter.lease.isDone()) {
      enlist(waiter);
    }
    return waiter.lease;
  }

  @SuppressWarnings("FutureReturnValueIgnored") // the clean-up cannot fail
  private void enlist(Waiter<?> waiter) {
    int most = limit;
    if (count.getAndUpdate(n -> n < most ? n + 1 : n) >= most) {
      waiter.lease.completeExceptionally(
          new NoServerException(
              Reason.OVERLOADED, "Too many calls are waiting (maxWaiters is " + most + ")", null));
      return;
    }
    long ticket = tickets.getAndIncrement();
    waiting.put(ticket, waiter);
    Time.Timer timer = time.schedule(waiter.timeout, () -> time.offload(waiter::expire));
    waiter.leave =
        () -> {
          if (waiting.remove(ticket) != null) {
            count.decrementAndGet();
            timer.cancel();
          }
        };
    waiter.lease.whenComplete((lease, error) -> waiter.leave.run());
    waiter.retry(); // the picker may have changed before the waiter could be found
  }

  void retryAll() {
    // A waiter's continuation may enlist again; that one has already seen this picker.
    List.copyOf(waiting.values()).forEach(Waiter::retry);
  }

  static <S extends Server> Lease<S> await(CompletableFuture<Lease<S>> lease)
      throws InterruptedException {
    try {
      return lease.get();
    } catch (ExecutionException e) {
      throw Attempts.<RuntimeException>rethrow(requireNonNull(e.getCause()));
    } catch (InterruptedException e) {
      if (!lease.cancel(false) && !lease.isCompletedExceptionally()) {
        lease.join().cancel();
      }
      throw e;
    }
  }

  private static final class Waiter<S extends Server> {
    final CompletableFuture<Lease<S>> lease = new CompletableFuture<>();
    final Duration timeout;

    /** Frees the waiter's place. Run before it completes, so that its caller can wait again. */
    volatile Runnable leave = () -> {};

    private final Router<S> router;
    private final Request request;
    private final AtomicInteger signals = new AtomicInteger();
    private volatile boolean expired;

    Waiter(Router<S> router, Request request, Duration timeout) {
      this.router = router;
      this.request = request;
      this.timeout = timeout;
    }

    void expire() {
      expired = true;
      retry();
    }

    /** Tries on one thread at a time, so that a waiter never holds two leases. */
    void retry() {
      if (signals.getAndIncrement() == 0) {
        int seen;
        do {
          seen = signals.get();
          attempt();
        } while (!lease.isDone() && signals.addAndGet(-seen) != 0);
      }
    }

    private void attempt() {
      if (lease.isDone()) {
        return;
      }
      try {
        Lease<S> acquired = router.acquire(request);
        leave.run();
        if (!lease.complete(acquired)) {
          acquired.cancel();
        }
      } catch (NoServerException refusal) {
        if (timeout.isZero() || !waitsThrough(refusal.reason())) {
          fail(refusal);
        } else if (expired) {
          String message = "Waited " + timeout.toMillis() + " ms in vain. " + refusal.getMessage();
          fail(new NoServerException(Reason.TIMED_OUT, message, refusal.getCause()));
        }
      } catch (Throwable t) {
        fail(t);
      }
    }

    private void fail(Throwable error) {
      leave.run();
      lease.completeExceptionally(error);
    }

    private boolean waitsThrough(Reason reason) {
      return reason == Reason.CONNECTING
          || (reason == Reason.UNAVAILABLE && request.waitsForReady());
    }
  }
}
