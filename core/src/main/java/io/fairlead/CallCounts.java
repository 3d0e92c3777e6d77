package io.fairlead;

/** Counts of calls, for one member or summed over many. */
record CallCounts(int inFlight, long successes, long failures, long cancellations, long overloads) {
  static final CallCounts ZERO = new CallCounts(0, 0, 0, 0, 0);

  static CallCounts of(Member member) {
    return new CallCounts(
        member.inFlight(),
        member.successes(),
        member.failures,
        member.cancellations,
        member.overloads);
  }

  CallCounts plus(CallCounts other) {
    return new CallCounts(
        inFlight + other.inFlight,
        successes + other.successes,
        failures + other.failures,
        cancellations + other.cancellations,
        overloads + other.overloads);
  }

  long ended() {
    return successes + failures + cancellations;
  }

  double failureRate() {
    return failures == 0 ? 0 : (double) failures / (successes + failures);
  }
}
