package io.fairlead.picker.group;

import io.fairlead.ConnectivityState;
import io.fairlead.Router;
import io.fairlead.Stats;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;

/**
 * The children that are being closed. Each is closed only after a snapshot without it has been
 * published, and its calls stay in the group's totals for good. Used only in the group's queue.
 */
final class ChildDepartures {
  private final Queue<Runnable> closings = new ArrayDeque<>();

  /** Routers whose counts may still change. */
  private final List<Router<?>> draining = new ArrayList<>();

  private Stats settled = Stats.ofChildren(ConnectivityState.SHUTDOWN, "", Map.of());

  /** Ends one run. A nested group only stops, and keeps its own counts. */
  void add(ChildRun run) {
    run.retire();
    closings.add(run::release);
    if (run.recipe instanceof ChildRecipe.Leaf) {
      draining.add(run.router);
    }
  }

  /** Lets go of a recipe that will never run again. */
  void add(ChildRecipe recipe) {
    if (recipe instanceof ChildRecipe.Nested nested) {
      closings.add(nested.group()::close);
      draining.add(nested.group());
    }
  }

  /** Returns whether the next {@link #close} has routers to close or to take stats from. */
  boolean hasAny() {
    return !closings.isEmpty() || !draining.isEmpty();
  }

  void afterPublishing(Runnable step) {
    closings.add(step);
  }

  /** Closes what has been added, and returns whether there was any. */
  boolean close() {
    boolean any = !closings.isEmpty();
    while (!closings.isEmpty()) {
      closings.remove().run();
    }
    draining.removeIf(this::trySettle);
    return any;
  }

  private boolean trySettle(Router<?> router) {
    Stats stats = router.stats();
    boolean done =
        stats.state() == ConnectivityState.SHUTDOWN
            && stats.rows().isEmpty()
            && stats.inFlight() == 0;
    if (done) {
      settled = settled.withCountsOf(stats);
    }
    return done;
  }

  List<Router<?>> draining() {
    return List.copyOf(draining);
  }

  Stats settled() {
    return settled;
  }
}
