package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Time;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.RejectedExecutionException;
import org.junit.jupiter.api.Test;

class StoreUpkeepTest {
  private final Queue<Runnable> offloaded = new ArrayDeque<>();
  private boolean hasWorkers = true;
  private int passes;

  private final Time time =
      new Time() {
        @Override
        public long nanoTime() {
          return 0;
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
          throw new AssertionError("Upkeep needs no timer");
        }

        @Override
        public void offload(Runnable task) {
          if (!hasWorkers) {
            throw new RejectedExecutionException();
          }
          offloaded.add(task);
        }
      };

  private final StoreUpkeep upkeep =
      new StoreUpkeep(time) {
        @Override
        void pass() {
          passes++;
        }
      };

  @Test
  void aSmallStoreIsKeptUpByItsCaller() {
    upkeep.start(1024);

    assertThat(passes).isOne();
    assertThat(offloaded).isEmpty();
  }

  @Test
  void aLargeStoreHasOnePassAtATimeOnAWorker() {
    upkeep.start(1025);
    upkeep.start(1025);
    assertThat(passes).isZero();
    assertThat(offloaded).hasSize(1);

    offloaded.remove().run();
    upkeep.start(1025);

    assertThat(passes).isOne();
    assertThat(offloaded).hasSize(1);
  }

  @Test
  void theCallerMakesThePassIfNoWorkerCanStart() {
    hasWorkers = false;

    upkeep.start(1025);

    assertThat(passes).isOne();
  }
}
