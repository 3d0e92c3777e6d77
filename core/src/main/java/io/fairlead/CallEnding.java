package io.fairlead;

/**
 * The ways in which a lease can end. {@link Outcome} is the coarser view that users switch over.
 */
enum CallEnding {
  SUCCESS(Outcome.SUCCESS),
  SUCCESS_WITHOUT_LATENCY(Outcome.SUCCESS),
  FAILURE(Outcome.FAILURE),
  OVERLOADED(Outcome.FAILURE),
  CANCELLED(Outcome.CANCELLED);

  final Outcome outcome;

  CallEnding(Outcome outcome) {
    this.outcome = outcome;
  }
}
