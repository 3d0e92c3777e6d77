package io.fairlead.json;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.support.Checks;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** A running group and the plan that it follows. Changed by one thread at a time. */
final class LiveGroup {
  private static final ServerSource<Endpoint> NO_SOURCE = (sink, time) -> () -> {};

  final BalancerGroup<Endpoint> group;

  private final Map<String, LiveGroup> nested = new ConcurrentHashMap<>();

  /**
   * Each balancer's source. A removed child keeps its entry, because it may return still running.
   */
  private final Map<String, Feed> feeds = new ConcurrentHashMap<>();

  private Map<String, RouterPlan> children = Map.of();

  /** A source, and whether a config named it or the program gave it. */
  private record Feed(ServerSource<Endpoint> source, boolean fromConfig) {}

  LiveGroup(RouterPlan.Group plan) {
    group = plan.recipe().build();
    apply(plan);
  }

  /** Brings in the new children, then moves the calls, and only then lets the old children go. */
  void apply(RouterPlan.Group plan) {
    Map<String, RouterPlan> before = children;
    children = plan.children();
    children.forEach(
        (id, child) -> {
          if (child instanceof RouterPlan.Leaf leaf) {
            applyBalancer(id, leaf, before.get(id));
          } else {
            applyGroup(id, (RouterPlan.Group) child, before.containsKey(id));
          }
        });
    group.reconfigure(plan.recipe());
    before.keySet().stream().filter(id -> !children.containsKey(id)).forEach(this::remove);
  }

  private void remove(String id) {
    if (nested.remove(id) == null) {
      group.remove(id);
    } else {
      group.removeNow(id); // a later config would build a new group, and never reuse this one
    }
  }

  private void applyBalancer(String id, RouterPlan.Leaf plan, @Nullable RouterPlan before) {
    List<Endpoint> servers = plan.servers();
    if (before == null) {
      if (servers == null) {
        group.add(id, plan.recipe());
      } else {
        group.add(id, plan.recipe(), servers);
      }
    } else if (before instanceof RouterPlan.Leaf old && old.vital().containsAll(plan.vital())) {
      if (servers == null) {
        group.reconfigure(id, plan.recipe());
      } else {
        group.reconfigure(id, plan.recipe(), servers);
      }
    } else {
      // In place, a new vital tracker would hold every server out until it had connected.
      nested.remove(id);
      if (servers == null) {
        group.switchTo(id, plan.recipe());
      } else {
        group.switchTo(id, plan.recipe(), servers);
      }
    }
    applySource(id, plan, before instanceof RouterPlan.Leaf);
  }

  private void applySource(String id, RouterPlan.Leaf plan, boolean wasBalancer) {
    Feed running = feeds.get(id);
    if (plan.source() != null) {
      var feed = new Feed(plan.source(), /* fromConfig= */ true);
      if (!wasBalancer || !feed.equals(running)) {
        group.discover(id, feed.source);
        feeds.put(id, feed);
      }
    } else if (running != null && (running.fromConfig || plan.servers() != null)) {
      feeds.remove(id);
      group.discover(id, NO_SOURCE);
      if (plan.servers() != null) {
        group.update(id, plan.servers()); // the source may have sent one more list meanwhile
      }
    }
  }

  private void applyGroup(String id, RouterPlan.Group plan, boolean existed) {
    LiveGroup live = nested.get(id);
    if (live != null) {
      live.apply(plan);
      return;
    }
    live = new LiveGroup(plan);
    if (existed) {
      group.switchTo(id, live.group);
    } else {
      group.add(id, live.group);
    }
    nested.put(id, live);
  }

  /**
   * Gives the balancer {@code id} a source, until a plan has servers or a source. Any thread may
   * ask.
   */
  void discover(String id, ServerSource<Endpoint> source) {
    group.discover(id, source);
    feeds.put(id, new Feed(source, /* fromConfig= */ false));
  }

  /** Gives {@code change} the group and the id at the end of {@code path}. Any thread may ask. */
  void at(String[] path, BiConsumer<LiveGroup, String> change) {
    LiveGroup parent = this;
    for (int i = 0; i < path.length - 1; i++) {
      parent = parent.nested.get(path[i]);
      if (parent == null) {
        throw new IllegalArgumentException(
            "The config has no group " + Checks.quote(path[i]) + " there");
      }
    }
    change.accept(
        parent, path.length == 0 ? RouterPlanReader.DEFAULT_CHILD : path[path.length - 1]);
  }
}
