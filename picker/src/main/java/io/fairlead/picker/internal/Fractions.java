package io.fairlead.picker.internal;

import io.fairlead.Request;
import io.fairlead.support.Xxh64;
import java.util.random.RandomGenerator;

/** Treats the 64 bits of a long as a fraction from 0 up to 1, which wraps round without a seam. */
public final class Fractions {
  /** The golden ratio's fraction, whose multiples spread as evenly as any sequence can. */
  public static final long GOLDEN = 0x9E3779B97F4A7C15L;

  private Fractions() {}

  /** Returns which of {@code count} equal slots {@code fraction} falls in, with no division. */
  public static int slot(long fraction, int count) {
    return (int) Math.multiplyHigh(fraction >>> 1, 2L * count);
  }

  /** Returns how far into its {@link #slot} the fraction lies, from 0 up to 2^63. */
  public static long withinSlot(long fraction, int count) {
    return ((fraction >>> 1) * (2L * count)) >>> 1;
  }

  /** Returns the width of one of {@code count} slots. */
  public static long width(int count) {
    return Long.divideUnsigned(-1L, count) + 1;
  }

  /** Returns the middle of a slot, from which steps of one width take 10^13 to drift off. */
  public static long middle(int slot, int count) {
    return slot * width(count) + (width(count) >>> 1);
  }

  /** Returns a double strictly between 0 and 1. */
  public static double toDouble(long fraction) {
    return ((fraction >>> 12) + 0.5) * 0x1p-52;
  }

  /**
   * Returns a number from 0 to 1 that is fixed for a key and {@code salt}, and random for no key.
   */
  public static double draw(Request request, long salt, RandomGenerator random) {
    return toDouble(request.hasHash() ? Xxh64.hash(request.hash(), salt) : random.nextLong());
  }
}
