package io.fairlead;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** A clock that only notes its timers and tasks. The testkit's depends on this module. */
final class ManualTime implements Time {
  static final long MILLIS = 1_000_000;

  final List<Duration> delays = new ArrayList<>();
  final List<Runnable> offloaded = new ArrayList<>();

  /** Far from 0, so that a sum in place of a difference shows. */
  long nanos = 1_000_000_000 * MILLIS;

  void pass(long millis) {
    nanos += millis * MILLIS;
  }

  @Override
  public long nanoTime() {
    return nanos;
  }

  @Override
  public Timer schedule(Duration delay, Runnable task) {
    delays.add(delay);
    return () -> {};
  }

  @Override
  public void offload(Runnable task) {
    offloaded.add(task);
  }
}
