package io.fairlead;

import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.List;

/** One member on a manual clock, for tests of the parts that a balancer hides. */
abstract class PartsFixture {
  static final long MILLIS = ManualTime.MILLIS;

  final ManualTime time = new ManualTime();
  final Member member =
      Pool.of(List.of(Endpoint.of("a:1")), time, Randomness.seeded(1), delay -> {}).all().get(0);

  Deadline deadline(long millis) {
    return Deadline.after(Duration.ofMillis(millis), time);
  }

  static void times(int count, Runnable step) {
    for (int i = 0; i < count; i++) {
      step.run();
    }
  }
}
