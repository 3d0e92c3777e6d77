package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;

/** A tracker as one balancer uses it, beside the recipe that the builder was given. */
record BoundTracker(HealthTracker recipe, HealthTracker instance, String name, boolean advisory) {

  /** Binds {@code recipes}, reusing those of {@code current} that are among them. */
  static List<BoundTracker> bindAll(
      List<HealthTracker> recipes, List<BoundTracker> current, PoolContext context) {
    var reusable = new ArrayList<>(current);
    var bound = new ArrayList<BoundTracker>();
    for (HealthTracker recipe : recipes) {
      int index = reusable.stream().map(BoundTracker::recipe).toList().indexOf(recipe);
      bound.add(index >= 0 ? reusable.remove(index) : bind(recipe, context));
    }
    return List.copyOf(bound);
  }

  private static BoundTracker bind(HealthTracker recipe, PoolContext context) {
    HealthTracker instance = recipe.bind(context.time, context.random);
    return new BoundTracker(
        recipe, instance, requireNonNull(instance.name()), instance.isAdvisory());
  }
}
