package io.fairlead.support;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.function.BiConsumer;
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

  /**
   * Gives {@code callback} the result of {@code stage} or its {@linkplain #unwrap unwrapped}
   * failure, and logs what the callback throws. Unlike {@code whenComplete} it builds no exception
   * for a failure.
   */
  public static <T extends @Nullable Object> void whenDone(
      CompletionStage<T> stage, BiConsumer<? super @Nullable T, @Nullable Throwable> callback) {
    var unused =
        stage.handle(
            (result, error) -> {
              ControlQueue.guard(
                  () -> callback.accept(result, error == null ? null : unwrap(error)));
              return true;
            });
  }

  /** Returns the failure that a dependent future has wrapped, or else {@code error}. */
  public static Throwable unwrap(Throwable error) {
    Throwable cause = error.getCause();
    return error instanceof CompletionException && cause != null ? cause : error;
  }
}
