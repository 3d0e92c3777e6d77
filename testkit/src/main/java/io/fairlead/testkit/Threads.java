package io.fairlead.testkit;

import io.fairlead.Time;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Phaser;
import java.util.concurrent.TimeUnit;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** Races, for the contract suites. */
final class Threads {
  private Threads() {}

  /** Runs {@code task} on {@code count} threads that start together, and passes on a failure. */
  static void race(int count, IntConsumer task) {
    var start = new Phaser(count);
    CompletableFuture.allOf(
            IntStream.range(0, count)
                .mapToObj(
                    index ->
                        CompletableFuture.runAsync(
                            () -> {
                              start.arriveAndAwaitAdvance();
                              task.accept(index);
                            },
                            Time.system()::offload))
                .toArray(CompletableFuture<?>[]::new))
        .orTimeout(2, TimeUnit.MINUTES)
        .join();
  }
}
