package io.fairlead.health;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Waits for what real sockets and threads do. */
final class Eventually {
  static final Duration DEADLINE = Duration.ofSeconds(60);

  private Eventually() {}

  static void await(String what, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      assertThat(System.nanoTime() - start)
          .as("nanoseconds waited for " + what)
          .isLessThan(DEADLINE.toNanos());
      LockSupport.parkNanos(1_000_000);
    }
  }
}
