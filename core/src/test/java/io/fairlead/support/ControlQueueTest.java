package io.fairlead.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class ControlQueueTest {
  private final List<String> log = new CopyOnWriteArrayList<>();
  private final ControlQueue queue = new ControlQueue(() -> log.add("publish"));

  @Test
  void nestedEventsRunAfterwardsInOneBurstAndSurviveAFailure() {
    queue.executeAndWait(
        () -> {
          queue.executeAndWait(() -> log.add("second"));
          queue.execute(() -> log.add("third"));
          log.add("first");
          throw new AssertionError("expected");
        });
    assertThat(log).startsWith("first", "second", "third", "publish");
  }

  @Test
  void aFloodOfRequestsIsMetTwiceTheSecondTimeAfterAllThatCameBefore() {
    Runnable request = queue.coalescing(() -> log.add("met"));
    queue.execute(
        () -> {
          request.run();
          queue.execute(() -> log.add("between"));
          for (int i = 0; i < 1000; i++) {
            request.run();
          }
        });
    assertThat(log).startsWith("met", "between", "publish", "met", "publish");
    assertThat(log).filteredOn("met"::equals).hasSize(2);

    log.clear();
    request.run();
    assertThat(log).startsWith("met", "publish").containsOnlyOnce("met");
  }

  @Test
  void aRequestThatFailsDoesNotBlockTheNext() {
    Runnable request =
        queue.coalescing(
            () -> {
              log.add("tried");
              throw new AssertionError("expected");
            });
    request.run();
    request.run();
    assertThat(log).filteredOn("tried"::equals).hasSize(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void executeNeverWaitsButExecuteAndWaitDoes(boolean throughAnotherQueue) throws Exception {
    Runnable wait = () -> queue.executeAndWait(() -> log.add("awaited"));
    Executor caller =
        throughAnotherQueue ? new ControlQueue(() -> {})::executeAndWait : Runnable::run;
    var entered = new CompletableFuture<Void>();
    var release = new CompletableFuture<Void>();
    Future<?> drainer =
        onNewThread(
            () ->
                queue.execute(
                    () -> {
                      entered.complete(null);
                      release.join();
                    }));
    entered.join();
    queue.execute(() -> log.add("left behind"));
    assertThat(log).isEmpty();

    var waiter =
        new Thread(
            () -> {
              caller.execute(wait);
              log.add("returned");
            });
    waiter.start();
    while (waiter.getState() != Thread.State.WAITING && waiter.isAlive()) {
      Thread.onSpinWait();
    }
    release.complete(null);
    waiter.join();
    drainer.get();
    assertThat(log).startsWith("left behind", "awaited", "publish").contains("returned");
  }

  @Test
  void twoQueuesMayCallEachOther() throws Exception {
    var other = new ControlQueue(() -> {});
    var bothDraining = new CountDownLatch(2);
    BiConsumer<ControlQueue, ControlQueue> cross =
        (from, to) ->
            from.executeAndWait(
                () -> {
                  bothDraining.countDown();
                  while (bothDraining.getCount() > 0) {
                    Thread.onSpinWait();
                  }
                  to.executeAndWait(() -> log.add("crossed"));
                });
    CompletableFuture.allOf(
            onNewThread(() -> cross.accept(queue, other)),
            onNewThread(() -> cross.accept(other, queue)))
        .get(60, TimeUnit.SECONDS);
    assertThat(log).filteredOn("crossed"::equals).hasSize(2);
  }

  @Test
  void aFloodIsPublishedAlongTheWay() {
    var ran = new AtomicInteger();
    var seenAtPublish = new ArrayList<Integer>();
    var flooded = new ControlQueue(() -> seenAtPublish.add(ran.get()));
    flooded.execute(
        () -> IntStream.range(0, 1_500_000).forEach(i -> flooded.execute(ran::incrementAndGet)));
    assertThat(seenAtPublish).startsWith((1 << 20) - 1, 1_500_000);
  }

  private static CompletableFuture<Void> onNewThread(Runnable task) {
    return CompletableFuture.runAsync(task, run -> new Thread(run).start());
  }

  @Test
  void anInlineWorkerStartsNoEventThatItLacksTheStackToFinish() {
    var inline = new ControlQueue(() -> {}, Runnable::run);
    int[] startedAndFinished = new int[2];
    Runnable event =
        () -> {
          startedAndFinished[0]++;
          startedAndFinished[1] += oneFromBelow(20);
        };
    Runnable submit = () -> inline.executeCostly(event);
    ControlQueue.hurry(submit); // links the code while there is room

    ControlQueue.hurry(() -> runNearTheEndOfTheStack(submit));
    inline.execute(event);

    assertThat(startedAndFinished[1]).isGreaterThan(2).isEqualTo(startedAndFinished[0]);
  }

  @Test
  void aWorkerThatThrewAnErrorIsAskedAgain() {
    var errors = new ArrayList<Error>(List.of(new InternalError(), new StackOverflowError()));
    var ran = new ArrayList<Integer>();
    var asking =
        new ControlQueue(
            () -> {},
            task -> {
              if (!errors.isEmpty()) {
                throw errors.remove(0);
              }
              task.run();
            });

    for (int number : List.of(1, 2, 3)) {
      ControlQueue.hurry(() -> asking.executeCostly(() -> ran.add(number)));
    }

    assertThat(ran).containsExactly(1, 2, 3);
  }

  /** Runs {@code task} in each of the 200 deepest frames, and returns the distance to the last. */
  @SuppressWarnings("InfiniteRecursion")
  private static int runNearTheEndOfTheStack(Runnable task) {
    int distance = 0;
    try {
      distance = runNearTheEndOfTheStack(task) + 1;
      if (distance < 200) {
        task.run();
      }
    } catch (StackOverflowError expected) {
      // The next frame up tries again.
    }
    return distance;
  }

  private static int oneFromBelow(int frames) {
    return frames == 0 ? 1 : oneFromBelow(frames - 1);
  }
}
