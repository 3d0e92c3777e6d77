package io.fairlead.support;

import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.random.RandomGenerator;

/**
 * Random generators that any number of threads may share without a lock, as pickers need. The JDK's
 * own are either confined to one thread or cannot be seeded.
 */
public final class Randomness {
  private static final RandomGenerator UNSEEDED = () -> ThreadLocalRandom.current().nextLong();

  private Randomness() {}

  /** Returns a generator whose threads do not contend. */
  public static RandomGenerator unseeded() {
    return UNSEEDED;
  }

  /** Returns a generator that repeats its sequence for the same {@code seed}, for tests. */
  public static RandomGenerator seeded(long seed) {
    var draws = new AtomicLong();
    long stream = Xxh64.hash(seed, 0);
    return () -> Xxh64.hash(draws.getAndIncrement(), stream);
  }
}
