package io.fairlead.redis;

import io.fairlead.Time;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A blocking job that runs on a worker thread, one run at a time. Each caller gets the result of a
 * run that began after its call, and all who call during a run share the next. Thread-safe.
 */
final class SharedJob<T> {
  private final AtomicReference<@Nullable CompletableFuture<T>> next = new AtomicReference<>();
  private final AtomicBoolean running = new AtomicBoolean();
  private final Supplier<T> job;

  SharedJob(Supplier<T> job) {
    this.job = job;
  }

  CompletableFuture<T> run() {
    var fresh = new CompletableFuture<T>();
    CompletableFuture<T> waiting = next.compareAndExchange(null, fresh);
    startIfWanted();
    // A copy, so that one caller cannot cancel the run of the others.
    return (waiting == null ? fresh : waiting).copy();
  }

  private void startIfWanted() {
    if (next.get() != null && running.compareAndSet(false, true)) {
      try {
        Time.system().offload(this::runOnce);
      } catch (Throwable t) {
        running.set(false);
        throw t;
      }
    }
  }

  /** Lets the next run start before callers hear of this one, since they may wait for it. */
  private void runOnce() {
    CompletableFuture<T> result = next.getAndSet(null);
    Runnable answer = result == null ? () -> {} : compute(result);
    running.set(false);
    try {
      startIfWanted();
    } finally {
      answer.run();
    }
  }

  private Runnable compute(CompletableFuture<T> result) {
    try {
      T value = job.get();
      return () -> result.complete(value);
    } catch (Throwable t) {
      return () -> result.completeExceptionally(t);
    }
  }
}
