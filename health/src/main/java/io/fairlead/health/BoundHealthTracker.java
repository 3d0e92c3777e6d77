package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/** What {@link HealthTracker#bind} returns: the recipe's traits, and one pool's watches. */
record BoundHealthTracker(HealthTracker recipe, HealthTracker watches) implements HealthTracker {
  /**
   * Returns the pool of a tracker whose watches share nothing but their settings.
   *
   * @param canAdopt tests whether watches that run by one recipe can go on by another
   * @param start opens a watch, which reads the current settings from the supplier
   */
  static <R extends HealthTracker> BoundHealthTracker of(
      Class<R> type,
      R recipe,
      BiPredicate<R, R> canAdopt,
      Function<Supplier<R>, HealthTracker> start) {
    var current = new AtomicReference<>(recipe);
    Supplier<R> settings = () -> requireNonNull(current.get());
    HealthTracker opener = start.apply(settings);
    return new BoundHealthTracker(
        recipe,
        new HealthTracker() {
          @Override
          public Watch watch(Server server, Reporter reporter) {
            return opener.watch(server, reporter);
          }

          @Override
          public boolean adopt(HealthTracker replacement) {
            boolean adopts =
                type.isInstance(replacement)
                    && canAdopt.test(settings.get(), type.cast(replacement));
            if (adopts) {
              current.set(type.cast(replacement));
            }
            return adopts;
          }
        });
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
  public boolean adopt(HealthTracker replacement) {
    return watches.adopt(replacement);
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
