package io.fairlead.support;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/** Takes failures out of the wrapper that the stages of a future put around them. Thread-safe. */
public final class Stages {
  private Stages() {}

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
