package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestServers;

/** A profile over one server, for tests that work the adaptive policy's formulas through. */
abstract class AdaptiveParts {
  final FakeTime time = new FakeTime();
  final Pool servers = Pool.of(TestServers.servers(1), time, Randomness.seeded(1), delay -> {});
  final Member member = servers.all().get(0);
  final PoolProfile pool = new PoolProfile(servers);

  static long nanos(double bits) {
    return Math.round(Math.pow(2, bits));
  }

  static double log2(double value) {
    return Math.log(value) / Math.log(2);
  }

  /** Allows for the fast logarithm. */
  static void assertBits(float actual, double expected) {
    assertThat((double) actual).isCloseTo(expected, within(0.02));
  }
}
