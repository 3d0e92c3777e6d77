package io.fairlead.picker.group;

import io.fairlead.Balancer;
import io.fairlead.Time;
import io.fairlead.support.Randomness;
import io.fairlead.support.Xxh64;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** The time and seed, where they have been set, that a group hands down to its children. */
record InheritedSettings(@Nullable Time time, @Nullable Long seed) {
  static final InheritedSettings NONE = new InheritedSettings(null, null);

  Time timeOrSystem() {
    return time == null ? Time.system() : time;
  }

  RandomGenerator newRandom() {
    return seed == null ? Randomness.unseeded() : Randomness.seeded(seed);
  }

  /** Gives each child a seed of its own, so that siblings do not choose in step. */
  InheritedSettings forChild(String id) {
    return seed == null ? this : new InheritedSettings(time, Xxh64.hash(id, seed));
  }

  InheritedSettings or(InheritedSettings fallback) {
    return new InheritedSettings(
        time == null ? fallback.time : time, seed == null ? fallback.seed : seed);
  }

  Balancer.Builder applyTo(Balancer.Builder recipe) {
    Balancer.Builder copy = recipe.copy();
    if (time != null) {
      copy.time(time);
    }
    return seed == null ? copy : copy.seed(seed);
  }
}
