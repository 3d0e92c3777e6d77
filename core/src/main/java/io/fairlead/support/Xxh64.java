package io.fairlead.support;

import static java.lang.Long.rotateLeft;

/** The XXH64 hash function, which places keys and servers alike in every process. Thread-safe. */
public final class Xxh64 {
  private static final long P1 = 0x9E3779B185EBCA87L;
  private static final long P2 = 0xC2B2AE3D27D4EB4FL;
  private static final long P3 = 0x165667B19E3779F9L;
  private static final long P4 = 0x85EBCA77C2B2AE63L;
  private static final long P5 = 0x27D4EB2F165667C5L;
  private static final int STRIPE_BYTES = 32;

  private Xxh64() {}

  /** Returns the hash of the UTF-8 of {@code text}. Allocates nothing. */
  public static long hash(String text, long seed) {
    return isAscii(text) ? hashAscii(text, seed) : hashEncoded(text, seed);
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

  private static long hashAscii(String bytes, long seed) {
    int length = bytes.length();
    int at = length & -STRIPE_BYTES;
    long hash = (at == 0 ? seed + P5 : hashStripes(bytes, at, seed)) + length;
    for (; at + 8 <= length; at += 8) {
      hash = absorb(hash, read64(bytes, at));
    }
    if (at + 4 <= length) {
      hash = absorbInt(hash, read32(bytes, at));
      at += 4;
    }
    for (; at < length; at++) {
      hash = absorbByte(hash, bytes.charAt(at));
    }
    return avalanche(hash);
  }

  private static long hashStripes(String bytes, int end, long seed) {
    long a = seed + P1 + P2;
    long b = seed + P2;
    long c = seed;
    long d = seed - P1;
    for (int at = 0; at < end; at += STRIPE_BYTES) {
      a = round(a, read64(bytes, at));
      b = round(b, read64(bytes, at + 8));
      c = round(c, read64(bytes, at + 16));
      d = round(d, read64(bytes, at + 24));
    }
    return converge(a, b, c, d);
  }

  /**
   * Encodes the text while hashing it, eight bytes at a time. All state is in local variables,
   * because an object to hold it would be allocated whenever the JIT did not inline every use.
   */
  private static long hashEncoded(String text, long seed) {
    long length = encodedLength(text);
    long stripeWords = (length & -STRIPE_BYTES) / Long.BYTES;
    long a = seed + P1 + P2;
    long b = seed + P2;
    long c = seed;
    long d = seed - P1;
    long hash = seed + P5 + length;
    long word = 0;
    int bits = 0;
    for (int at = 0; at < text.length(); ) {
      int point = encodablePointAt(text, at);
      at += Character.charCount(point);
      long encoded = encode(point);
      int size = Byte.SIZE * encodedLength(point);
      word |= encoded << bits;
      bits += size;
      if (bits < Long.SIZE) {
        continue;
      }
      if (stripeWords == 0) {
        hash = absorb(hash, word);
      } else {
        // The accumulators take turns, so they are back in order at the end of each stripe.
        long next = round(a, word);
        a = b;
        b = c;
        c = d;
        d = next;
        if (--stripeWords == 0) {
          hash = converge(a, b, c, d) + length;
        }
      }
      bits -= Long.SIZE;
      word = encoded >>> (size - bits);
    }
    if (bits >= Integer.SIZE) {
      hash = absorbInt(hash, word & 0xFFFFFFFFL);
      word >>>= Integer.SIZE;
      bits -= Integer.SIZE;
    }
    for (; bits > 0; bits -= Byte.SIZE, word >>>= Byte.SIZE) {
      hash = absorbByte(hash, word & 0xFF);
    }
    return avalanche(hash);
  }

  /** Returns the code point, or a question mark for a lone surrogate, as the JDK encodes one. */
  private static int encodablePointAt(String text, int at) {
    char first = text.charAt(at);
    if (!Character.isSurrogate(first)) {
      return first;
    }
    int point = text.codePointAt(at);
    return point == first ? '?' : point;
  }

  private static long encodedLength(String text) {
    long length = 0;
    for (int at = 0; at < text.length(); ) {
      int point = encodablePointAt(text, at);
      at += Character.charCount(point);
      length += encodedLength(point);
    }
    return length;
  }

  private static int encodedLength(int point) {
    return point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  }

  /** Returns the UTF-8 of a code point, with its first byte least significant. */
  private static long encode(int point) {
    long last = point & 0x3F;
    long secondLast = point >> 6 & 0x3F;
    if (point < 0x80) {
      return point;
    } else if (point < 0x800) {
      return 0x80C0 | secondLast | last << 8;
    } else if (point < 0x10000) {
      return 0x8080E0 | point >> 12 | secondLast << 8 | last << 16;
    }
    return 0x808080F0L | point >> 18 | (point >> 12 & 0x3F) << 8 | secondLast << 16 | last << 24;
  }

  private static long converge(long a, long b, long c, long d) {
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

  private static long absorbInt(long hash, long lane) {
    return rotateLeft(hash ^ (lane * P1), 23) * P2 + P3;
  }

  private static long absorbByte(long hash, long lane) {
    return rotateLeft(hash ^ (lane * P5), 11) * P1;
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
