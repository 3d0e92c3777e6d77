package io.fairlead;

import io.fairlead.support.Checks;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** The calls that are waiting for a server, which try again, oldest first, on each new picker. */
final class WaitingCalls {
  static final int DEFAULT_LIMIT = 10_000;

  final Time time;
  private final Map<Long, Runnable> retries = new ConcurrentSkipListMap<>();
  private final AtomicLong tickets = new AtomicLong();
  private final AtomicInteger count = new AtomicInteger();
  private volatile int limit = DEFAULT_LIMIT;

  WaitingCalls(Time time) {
    this.time = time;
  }

  static int checkLimit(int limit) {
    return Checks.atLeast("maxWaiters", limit, 0);
  }

  void setLimit(int limit) {
    this.limit = checkLimit(limit);
  }

  /** Runs {@code retry} on each new picker, until the returned action is run. */
  Runnable enlist(Runnable retry) {
    int most = limit;
    if (count.getAndUpdate(n -> n < most ? n + 1 : n) >= most) {
      throw new NoServerException(
          NoServerException.Reason.OVERLOADED,
          "Too many calls are waiting (maxWaiters is " + most + ")",
          null);
    }
    long ticket = tickets.getAndIncrement();
    retries.put(ticket, retry);
    return () -> {
      if (retries.remove(ticket) != null) {
        count.decrementAndGet();
      }
    };
  }

  void retryAll() {
    // A waiter's continuation may enlist again; that one has already seen this picker.
    List.copyOf(retries.values()).forEach(Runnable::run);
  }
}
