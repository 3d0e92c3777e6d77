package io.fairlead;

/** Counts of calls, for one member or summed over many. */
record Totals(int inFlight, long successes, long failures, long cancellations) {
  static final Totals ZERO = new Totals(0, 0, 0, 0);

  static Totals of(Member member) {
    return new Totals(member.inFlight(), member.successes(), member.failures, member.cancellations);
  }

  Totals plus(Totals other) {
    return new Totals(
        inFlight + other.inFlight,
        successes + other.successes,
        failures + other.failures,
        cancellations + other.cancellations);
  }

  long ended() {
    return successes + failures + cancellations;
  }

  double failureRate() {
    return failures == 0 ? 0 : (double) failures / (successes + failures);
  }
}
