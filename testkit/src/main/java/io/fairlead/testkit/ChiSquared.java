package io.fairlead.testkit;

/** The tail of the chi-squared distribution. */
final class ChiSquared {
  private ChiSquared() {}

  /**
   * Returns the chance of a statistic at least this large. That is the regularised gamma function
   * Q(k/2, x/2), built up by Q(a + 1, y) = Q(a, y) + y^a e^-y / Γ(a + 1), in logarithms so that
   * many degrees of freedom do not overflow.
   */
  static double pValue(double statistic, int degreesOfFreedom) {
    if (degreesOfFreedom == 0 || statistic <= 0) {
      return 1;
    }
    double y = statistic / 2;
    boolean odd = degreesOfFreedom % 2 == 1;
    double a = odd ? 0.5 : 0;
    double tail = odd ? erfc(Math.sqrt(y)) : 0;
    double logTerm = a * Math.log(y) - y - (odd ? Math.log(Math.sqrt(Math.PI) / 2) : 0);
    for (int step = 0; step < degreesOfFreedom / 2; step++) {
      tail += Math.exp(logTerm);
      logTerm += Math.log(y / ++a);
    }
    return Math.min(1, tail);
  }

  /** Sums the series for erf, whose terms are all positive. Past 6, erfc is below 1e-16. */
  private static double erfc(double x) {
    if (x > 6) {
      return 0;
    }
    double sum = 0;
    double term = x;
    for (int n = 1; term > sum * 1e-17; n++) {
      sum += term;
      term *= 2 * x * x / (2 * n + 1);
    }
    return Math.max(0, 1 - 2 / Math.sqrt(Math.PI) * Math.exp(-x * x) * sum);
  }
}
