package io.fairlead.health;

import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Callbacks on futures that are other people's. */
final class Futures {
  private static final Logger logger = LoggerFactory.getLogger(Futures.class);

  private Futures() {}

  /** Gives {@code callback} the result or the unwrapped error, and logs what it throws. */
  static <T extends @Nullable Object> void whenDone(
      CompletionStage<T> stage, BiConsumer<@Nullable T, @Nullable Throwable> callback) {
    stage.whenComplete(
        (result, error) -> {
          try {
            callback.accept(result, error == null ? null : Stages.unwrap(error));
          } catch (Throwable t) {
            logger.error("A callback failed", t);
          }
        });
  }

  /**
   * Starts {@code operation}, and returns a future that ends as it does, or with what it throws, or
   * with a {@link TimeoutException} that names {@code subject}.
   */
  static <T extends @Nullable Object> CompletableFuture<T> within(
      Time time, Duration timeout, String subject, Supplier<CompletableFuture<T>> operation) {
    var bounded = new CompletableFuture<T>();
    try {
      whenDone(operation.get(), (result, error) -> complete(bounded, result, error));
    } catch (Throwable t) {
      bounded.completeExceptionally(t);
    }
    if (!bounded.isDone()) {
      Time.Timer timer =
          time.schedule(timeout, () -> bounded.completeExceptionally(timedOut(subject, timeout)));
      whenDone(bounded, (result, error) -> timer.cancel());
    }
    return bounded;
  }

  static TimeoutException timedOut(String subject, Duration timeout) {
    return new TimeoutException(subject + " gave no answer within " + ReasonText.of(timeout));
  }

  static <T extends @Nullable Object> void complete(
      CompletableFuture<T> future, @Nullable T result, @Nullable Throwable error) {
    if (error == null) {
      future.complete(result);
    } else {
      future.completeExceptionally(error);
    }
  }
}
