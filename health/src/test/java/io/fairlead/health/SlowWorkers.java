package io.fairlead.health;

import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Fake time whose offloaded work is stuck until the test runs it. */
final class SlowWorkers implements Time {
  final FakeTime clock = new FakeTime();
  final List<Runnable> work = new ArrayList<>();

  @Override
  public long nanoTime() {
    return clock.nanoTime();
  }

  @Override
  public Timer schedule(Duration delay, Runnable task) {
    return clock.schedule(delay, task);
  }

  @Override
  public void offload(Runnable task) {
    work.add(task);
  }
}
