package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * What one router, or one route, keeps under a {@link Retry}: the budget, into which calls pay and
 * from which retries draw, the typical latency of a call, and the state of hedging. Lock-free.
 */
final class RetryState {
  private static final long ONE_RETRY = 1_000_000;

  final Retry retry;
  final @Nullable Hedging hedging;
  private final long deposit;
  private final long capacity;
  private final AtomicLong balance;

  /** About the median latency of calls that had a timeout, or 0. A race loses a sample. */
  private volatile long typicalNanos;

  private volatile long typicalTimeoutNanos;

  RetryState(Retry retry) {
    this.retry = requireNonNull(retry, "retry");
    this.hedging = retry.hedges() ? new Hedging(retry) : null;
    this.deposit = Math.round(retry.budgetRatio * ONE_RETRY);
    this.capacity = retry.budgetReserve * ONE_RETRY;
    this.balance = new AtomicLong(capacity);
  }

  /** Writes nothing while the budget is full, as it is when servers are healthy. */
  void deposit() {
    add(deposit);
    if (hedging != null) {
      hedging.onCall();
    }
  }

  /**
   * Returns the typical latency of calls with about this timeout, or 0. Another timeout is another
   * kind of call.
   */
  long typicalNanos(Deadline deadline) {
    long timeout = typicalTimeoutNanos;
    return deadline.timeoutNanos() > timeout / 2 && timeout > deadline.timeoutNanos() / 2
        ? typicalNanos
        : 0;
  }

  void onSuccess(long latencyNanos, Deadline deadline) {
    long typical = typicalNanos(deadline);
    long sample = Math.min(latencyNanos, deadline.timeoutNanos() / 4 * 3);
    typicalNanos = typical == 0 ? sample : typical + Long.signum(sample - typical) * (typical / 16);
    if (typical == 0) {
      typicalTimeoutNanos = deadline.timeoutNanos();
    }
  }

  /** Gives back what was drawn for a retry that found no server. */
  void refund() {
    add(ONE_RETRY);
  }

  private void add(long amount) {
    long saved;
    do {
      saved = balance.get();
    } while (saved < capacity && !balance.compareAndSet(saved, Math.min(capacity, saved + amount)));
  }

  boolean tryWithdraw() {
    return balance.getAndUpdate(saved -> saved < ONE_RETRY ? saved : saved - ONE_RETRY)
        >= ONE_RETRY;
  }
}
