package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import java.util.random.RandomGenerator;

/** What {@link HealthTracker#bind} returns: the recipe's traits, and one pool's watches. */
record BoundHealthTracker(HealthTracker recipe, HealthTracker watches) implements HealthTracker {

  /** Checks the arguments of a {@code bind} whose {@code watches} will use them only later. */
  static BoundHealthTracker of(
      HealthTracker recipe, Time time, RandomGenerator random, HealthTracker watches) {
    requireNonNull(time, "time");
    requireNonNull(random, "random");
    return new BoundHealthTracker(recipe, watches);
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    return watches.watch(requireNonNull(server, "server"), requireNonNull(reporter, "reporter"));
  }

  @Override
  public HealthTracker bind(Time time, RandomGenerator random) {
    return recipe.bind(time, random);
  }

  @Override
  public String name() {
    return recipe.name();
  }

  @Override
  public boolean isAdvisory() {
    return recipe.isAdvisory();
  }
}
