package io.fairlead.support;

import static java.lang.Long.rotateLeft;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

/** The XXH64 hash function, which places keys and servers alike in every process. Thread-safe. */
public final class Xxh64 {
  private static final long P1 = 0x9E3779B185EBCA87L;
  private static final long P2 = 0xC2B2AE3D27D4EB4FL;
  private static final long P3 = 0x165667B19E3779F9L;
  private static final long P4 = 0x85EBCA77C2B2AE63L;
  private static final long P5 = 0x27D4EB2F165667C5L;

  private Xxh64() {}

  /** Returns the hash of the UTF-8 of {@code text}. Allocates nothing if the text is ASCII. */
  public static long hash(String text, long seed) {
    return hashBytes(isAscii(text) ? text : new String(text.getBytes(UTF_8), ISO_8859_1), seed);
  }

  /** Returns the hash of the eight bytes of {@code value}, least significant first. */
  public static long hash(long value, long seed) {
    return avalanche(absorb(seed + P5 + Long.BYTES, value));
  }

  private static boolean isAscii(String text) {
    int bits = 0;
    for (int i = 0; i < text.length(); i++) {
      bits |= text.charAt(i);
    }
    return bits < 0x80;
  }

  /** Hashes a string that holds one byte in each character. */
  private static long hashBytes(String bytes, long seed) {
    int length = bytes.length();
    int at = length & -32;
    long hash = (at == 0 ? seed + P5 : hashStripes(bytes, at, seed)) + length;
    for (; at + 8 <= length; at += 8) {
      hash = absorb(hash, read64(bytes, at));
    }
    if (at + 4 <= length) {
      hash = rotateLeft(hash ^ (read32(bytes, at) * P1), 23) * P2 + P3;
      at += 4;
    }
    for (; at < length; at++) {
      hash = rotateLeft(hash ^ (bytes.charAt(at) * P5), 11) * P1;
    }
    return avalanche(hash);
  }

  private static long hashStripes(String bytes, int end, long seed) {
    long a = seed + P1 + P2;
    long b = seed + P2;
    long c = seed;
    long d = seed - P1;
    for (int at = 0; at < end; at += 32) {
      a = round(a, read64(bytes, at));
      b = round(b, read64(bytes, at + 8));
      c = round(c, read64(bytes, at + 16));
      d = round(d, read64(bytes, at + 24));
    }
    long hash = rotateLeft(a, 1) + rotateLeft(b, 7) + rotateLeft(c, 12) + rotateLeft(d, 18);
    return merge(merge(merge(merge(hash, a), b), c), d);
  }

  private static long round(long accumulator, long lane) {
    return rotateLeft(accumulator + lane * P2, 31) * P1;
  }

  private static long merge(long hash, long accumulator) {
    return (hash ^ round(0, accumulator)) * P1 + P4;
  }

  private static long absorb(long hash, long lane) {
    return rotateLeft(hash ^ round(0, lane), 27) * P1 + P4;
  }

  private static long avalanche(long hash) {
    hash = (hash ^ (hash >>> 33)) * P2;
    hash = (hash ^ (hash >>> 29)) * P3;
    return hash ^ (hash >>> 32);
  }

  private static long read64(String bytes, int at) {
    return read32(bytes, at) | (read32(bytes, at + 4) << 32);
  }

  private static long read32(String bytes, int at) {
    return bytes.charAt(at)
        | (bytes.charAt(at + 1) << 8)
        | (bytes.charAt(at + 2) << 16)
        | ((long) bytes.charAt(at + 3) << 24);
  }
}
