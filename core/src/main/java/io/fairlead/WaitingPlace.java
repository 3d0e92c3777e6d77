package io.fairlead;

/**
 * Where a call that an adaptive limit has refused can wait: in its main line, or in that of one
 * server.
 */
record WaitingPlace(AdaptiveLimit limit, PermitWaiters line) {
  /**
   * Runs {@code wake} once when there may be room. Run the returned action, once, when done
   * waiting.
   */
  Runnable enlist(Runnable wake) {
    limit.waiting.incrementAndGet();
    Runnable leave = line.enlist(wake);
    return () -> {
      leave.run();
      limit.waiting.decrementAndGet();
    };
  }
}
