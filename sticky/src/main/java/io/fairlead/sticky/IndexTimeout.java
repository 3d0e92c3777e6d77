package io.fairlead.sticky;

import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** How long one call waits for a shared index, over all the commands that it sends. */
final class IndexTimeout {
  static final IndexTimeout ENDLESS = new IndexTimeout(Time.system(), null);

  private final Time time;
  private final @Nullable Duration limit;

  /**
   * Set by the first command that has to wait, so that a local index costs no reading of the clock.
   */
  private volatile @Nullable Long endsAt;

  IndexTimeout(Time time, @Nullable Duration limit) {
    this.time = time;
    this.limit = limit;
  }

  /** Returns {@code answer}, which fails as an outage of the index once patience has run out. */
  <T extends @Nullable Object> CompletableFuture<T> bound(CompletableFuture<T> answer) {
    Duration allowed = limit;
    if (allowed == null || answer.isDone()) {
      return answer;
    }
    long now = time.nanoTime();
    long end = Objects.requireNonNullElse(endsAt, now + allowed.toNanos());
    endsAt = end;
    CompletableFuture<T> bounded = answer.copy();
    Runnable giveUp =
        () ->
            bounded.completeExceptionally(
                new StoreException(
                    "The sticky index gave no answer within " + allowed.toMillis() + " ms", null));
    Time.Timer timer =
        time.schedule(Duration.ofNanos(Math.max(0, end - now)), () -> time.offload(giveUp));
    Stages.whenDone(bounded, (result, error) -> timer.cancel());
    return bounded;
  }
}
