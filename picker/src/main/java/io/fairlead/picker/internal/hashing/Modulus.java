package io.fairlead.picker.internal.hashing;

/** Takes remainders by one divisor with two multiplications, which is faster than dividing. */
final class Modulus {
  private Modulus() {}

  /** Returns what {@link #remainder} needs to know of {@code divisor}, which is at least 2. */
  static long inverse(int divisor) {
    return Long.divideUnsigned(-1L, divisor);
  }

  /** Returns the remainder of the unsigned {@code value}, by Barrett's reduction. */
  static int remainder(long value, int divisor, long inverse) {
    // The high half of the unsigned product, which is the quotient or one less.
    long quotient = Math.multiplyHigh(value, inverse) + ((value >> 63) & inverse);
    long rest = value - (quotient + 1) * divisor;
    return (int) (rest + ((rest >> 63) & divisor));
  }
}
