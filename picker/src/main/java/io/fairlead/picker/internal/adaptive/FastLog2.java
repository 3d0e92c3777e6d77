package io.fairlead.picker.internal.adaptive;

/** Base-2 logarithms and powers from the layout of a float, good to 0.01 of a bit. */
final class FastLog2 {
  private static final int FRACTION_BITS = 23;
  private static final int BIAS = 127;

  /** How far the logarithm bows above the straight line between two powers of two. */
  private static final float BOW = 0.346f;

  private FastLog2() {}

  /** Returns the logarithm of {@code value}, which is above 0. */
  static float log(float value) {
    int raw = Float.floatToRawIntBits(value);
    float fraction = (raw & ((1 << FRACTION_BITS) - 1)) * 0x1p-23f;
    return (raw >> FRACTION_BITS) - BIAS + fraction + BOW * fraction * (1 - fraction);
  }

  /** Returns the logarithm of a latency, which may be 0. */
  static float ofNanos(long nanos) {
    return log((float) Math.max(1, nanos));
  }

  /** Returns two to the power {@code bits}, which is from -126 to 127. */
  static float exp(float bits) {
    float biased = bits + BIAS;
    float fraction = biased - (int) biased;
    return Float.intBitsToFloat((int) ((biased - BOW * fraction * (1 - fraction)) * 0x1p23f));
  }

  // Math.max and Math.min pay for NaN and -0, which no estimate holds.

  static float max(float a, float b) {
    return a > b ? a : b;
  }

  static float clamp(float value, float least, float most) {
    return max(least, min(most, value));
  }

  static float min(float a, float b) {
    return a < b ? a : b;
  }
}
