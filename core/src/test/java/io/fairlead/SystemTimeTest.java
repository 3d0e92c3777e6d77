package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

final class SystemTimeTest {
  private final Time time = Time.system();

  @Test
  void runsTimersOnOneDaemonThreadThatSurvivesFailuresAndSkipsCancelledOnes() throws Exception {
    var ran = new CopyOnWriteArrayList<String>();
    var last = new CompletableFuture<Thread>();
    time.schedule(
        Duration.ZERO,
        () -> {
          time.schedule(Duration.ZERO, () -> ran.add("cancelled")).cancel();
          time.schedule(Duration.ZERO, () -> last.complete(Thread.currentThread()));
          ran.add(Thread.currentThread().getName());
          throw new IllegalStateException("expected");
        });

    Thread thread = last.get(60, TimeUnit.SECONDS);
    assertThat(thread.isDaemon()).isTrue();
    assertThat(ran).containsExactly(thread.getName()).containsExactly("fairlead-timer");
  }

  @Test
  void offloadsToAnotherThread() throws Exception {
    var worker = new CompletableFuture<String>();
    time.offload(() -> worker.complete(Thread.currentThread().getName()));
    assertThat(worker.get(60, TimeUnit.SECONDS)).isEqualTo("fairlead-worker");
  }

  @Test
  void aSleepCanBeInterrupted() {
    Thread.currentThread().interrupt();
    assertThatThrownBy(() -> time.sleep(Duration.ofDays(1)))
        .isInstanceOf(InterruptedException.class);
  }

  @Test
  void readsTheSystemsClock() {
    long before = System.nanoTime();
    assertThat(time.nanoTime()).isBetween(before, System.nanoTime());
  }
}
