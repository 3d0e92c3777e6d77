package io.fairlead.support;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/** What the implementations of sticky indexes and session stores share. Thread-safe. */
public final class Stores {
  /** The most bytes that a key may have in UTF-8. */
  public static final int MAX_KEY_BYTES = 4096;

  private Stores() {}

  /**
   * Returns {@code key}, which must have a UTF-8 form of at most {@link #MAX_KEY_BYTES}. The error
   * leaves the key out, as it may be a secret.
   */
  public static String checkKey(String key) {
    int bytes = 0;
    for (int i = 0; i < key.length() && bytes <= MAX_KEY_BYTES; i++) {
      int point = key.codePointAt(i);
      if (Character.isSupplementaryCodePoint(point)) {
        bytes += 4;
        i++;
      } else if (Character.isSurrogate((char) point)) {
        // It would be stored as '?', and so be taken for another key.
        throw new IllegalArgumentException(
            "A key must be valid Unicode, but has half a surrogate pair at index " + i);
      } else {
        bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : 3;
      }
    }
    if (bytes > MAX_KEY_BYTES) {
      throw new IllegalArgumentException(
          "A key may have at most %d bytes of UTF-8, but this one of %d characters has more"
              .formatted(MAX_KEY_BYTES, key.length()));
    }
    return key;
  }

  /** Waits for {@code answer}, and throws an unchecked failure as it is. */
  public static <T extends @Nullable Object> T await(CompletableFuture<T> answer) {
    try {
      return answer.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  /** Returns the failure that a dependent future has wrapped, or else {@code error}. */
  public static Throwable unwrap(Throwable error) {
    Throwable cause = error.getCause();
    return error instanceof CompletionException && cause != null ? cause : error;
  }
}
