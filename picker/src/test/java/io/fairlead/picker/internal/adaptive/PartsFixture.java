package io.fairlead.picker.internal.adaptive;

import static io.fairlead.testkit.TestServers.servers;

import io.fairlead.Pool;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;

/** The profile of a pool of four, against which a test judges one part of the policy. */
abstract class PartsFixture {
  static final long MILLIS = 1_000_000;

  final FakeTime time = new FakeTime();
  final Pool pool = Pool.of(servers(4), time, Randomness.seeded(1), delay -> {});
  final PoolProfile profile = new PoolProfile(pool);

  PartsFixture() {
    profile.onBuild(4, 1, 1);
  }

  /** Shows the pool calls that take {@code millis} on its other servers. */
  void poolAnswers(int calls, long millis) {
    float bits = FastLog2.ofNanos(millis * MILLIS);
    for (int i = 0; i < calls; i++) {
      profile.onAnswers(1, 0);
      profile.onLatency(bits, bits);
    }
  }

  static void times(int count, Runnable step) {
    for (int i = 0; i < count; i++) {
      step.run();
    }
  }
}
