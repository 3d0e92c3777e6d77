package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** One router's savings under a {@link Retry}: calls pay in, and retries draw out. Lock-free. */
final class RetryBudget {
  private static final long ONE_RETRY = 1_000_000;

  final Retry retry;
  final @Nullable Hedging hedging;
  private final long deposit;
  private final long capacity;
  private final AtomicLong balance;

  /** About the median latency of calls that had a timeout, or 0. A race loses a sample. */
  private volatile long typicalNanos;

  RetryBudget(Retry retry) {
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

  long typicalNanos() {
    return typicalNanos;
  }

  void onSuccess(long latencyNanos) {
    long typical = typicalNanos;
    typicalNanos =
        typical == 0
            ? latencyNanos
            : typical + Long.signum(latencyNanos - typical) * (typical / 16);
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
