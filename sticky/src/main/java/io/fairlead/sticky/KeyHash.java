package io.fairlead.sticky;

import io.fairlead.support.Xxh64;

/**
 * A hash under secret values, so that nobody can choose keys that collide. Unlike {@link Xxh64} it
 * reads characters as they are, and so allocates nothing for any text.
 */
final class KeyHash {
  private final long start;
  private final long multiplier;

  KeyHash(long seed) {
    start = Xxh64.hash(0, seed);
    multiplier = Xxh64.hash(1, seed) | 1;
  }

  int of(String key) {
    int length = key.length();
    long hash = fold(start + length);
    int at = 0;
    for (; at + 4 <= length; at += 4) {
      long word =
          key.charAt(at)
              | (long) key.charAt(at + 1) << 16
              | (long) key.charAt(at + 2) << 32
              | (long) key.charAt(at + 3) << 48;
      hash = fold(hash ^ word);
    }
    long tail = 0;
    for (; at < length; at++) {
      tail = tail << 16 | key.charAt(at);
    }
    return Long.hashCode(fold(fold(hash ^ tail)));
  }

  /** Joins the halves of a 128-bit product, so that each bit in can change each bit out. */
  private long fold(long value) {
    return value * multiplier ^ Math.multiplyHigh(value, multiplier);
  }
}
