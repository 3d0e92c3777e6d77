package io.fairlead;

/**
 * The ways in which a lease can end. {@link Outcome} is the coarser view that users switch over.
 */
enum CallEnding {
  SUCCESS(Outcome.SUCCESS),
  SUCCESS_WITHOUT_LATENCY(Outcome.SUCCESS),
  FAILURE(Outcome.FAILURE),
  OVERLOADED(Outcome.FAILURE),
  /** A timeout while the whole pool was slow. Policies and trackers hear of it as overload. */
  TIMED_OUT_IN_QUEUE(Outcome.FAILURE),
  /**
   * A timeout of an attempt that had almost no time. The call failed, but not through the server.
   */
  OUT_OF_TIME(Outcome.CANCELLED),
  CANCELLED(Outcome.CANCELLED);

  final Outcome outcome;

  CallEnding(Outcome outcome) {
    this.outcome = outcome;
  }

  boolean isOverload() {
    return this == OVERLOADED || this == TIMED_OUT_IN_QUEUE;
  }
}
