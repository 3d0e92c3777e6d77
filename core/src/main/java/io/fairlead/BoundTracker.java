package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;

/** A tracker as one balancer uses it, beside the recipe whose settings it has. */
final class BoundTracker {
  private final HealthTracker instance;
  private final String name;
  private final boolean advisory;
  private HealthTracker recipe;

  /** Whether it has adopted new settings that its watches have not heard of yet. */
  boolean retuned;

  private BoundTracker(HealthTracker recipe, PoolContext context) {
    this.recipe = recipe;
    this.instance = recipe.bind(context.timers, context.random);
    this.name = requireNonNull(instance.name());
    this.advisory = instance.isAdvisory();
  }

  /**
   * Returns a tracker for each of {@code recipes}. One of {@code current} is reused if its recipe
   * is equal, or else if it adopts the new one. If a recipe fails to bind, nothing has changed.
   */
  static List<BoundTracker> bindAll(
      List<HealthTracker> recipes, List<BoundTracker> current, PoolContext context) {
    var unused = new ArrayList<>(current);
    var bound = new ArrayList<BoundTracker>();
    for (HealthTracker recipe : recipes) {
      int index = unused.stream().map(tracker -> tracker.recipe).toList().indexOf(recipe);
      bound.add(index >= 0 ? unused.remove(index) : new BoundTracker(recipe, context));
    }
    bound.replaceAll(tracker -> current.contains(tracker) ? tracker : tracker.orAdopter(unused));
    return List.copyOf(bound);
  }

  private BoundTracker orAdopter(List<BoundTracker> unused) {
    for (BoundTracker old : unused) {
      if (old.instance.adopt(recipe)) {
        unused.remove(old);
        old.recipe = recipe;
        old.retuned = true;
        return old;
      }
    }
    return this;
  }

  HealthTracker instance() {
    return instance;
  }

  String name() {
    return name;
  }

  boolean advisory() {
    return advisory;
  }
}
