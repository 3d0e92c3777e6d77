package io.fairlead.picker.group;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.picker.group.ChildRun.Report;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Which serving children list each server. Listeners hear of the union: a server is added with its
 * first child, removed with its last, and has the best of their states. Any thread may read it;
 * only the group's queue changes it.
 */
final class ServerIndex {
  private static final Comparator<Holder> BEST_FIRST =
      Comparator.comparingInt(
          holder ->
              switch (holder.report.state()) {
                case READY -> 0;
                case CONNECTING -> 1;
                case IDLE -> 2;
                default -> 3;
              });

  private final Map<String, List<Holder>> holders = new ConcurrentHashMap<>();

  /** The holders that listeners last heard of, for each id that has changed since. */
  private Map<String, List<Holder>> announced = new LinkedHashMap<>();

  private int sharedIds;

  record Holder(ChildRun run, Report report) {}

  /** Returns the children that list {@code id}, best state first, as an immutable list. */
  List<Holder> holdersOf(String id) {
    return holders.getOrDefault(id, List.of());
  }

  /** Notes what {@code run} says of {@code id}; null if it no longer lists or serves it. */
  void set(String id, ChildRun run, @Nullable Report report) {
    List<Holder> before = holdersOf(id);
    var after = new ArrayList<>(before);
    after.removeIf(holder -> holder.run.equals(run));
    if (report != null) {
      after.add(new Holder(run, report));
      after.sort(BEST_FIRST);
    }
    if (after.isEmpty()) {
      holders.remove(id);
    } else {
      holders.put(id, List.copyOf(after));
    }
    sharedIds += (after.size() > 1 ? 1 : 0) - (before.size() > 1 ? 1 : 0);
    announced.putIfAbsent(id, before);
  }

  boolean hasSharedIds() {
    return sharedIds > 0;
  }

  /** Tells {@code listener} what has changed, and returns whether anything may have. */
  boolean announce(Listener listener) {
    if (announced.isEmpty()) {
      return false;
    }
    Map<String, List<Holder>> changed = announced;
    announced = new LinkedHashMap<>();
    changed.forEach((id, before) -> announce(before, holdersOf(id), listener));
    return true;
  }

  private static void announce(List<Holder> before, List<Holder> after, Listener listener) {
    if (after.isEmpty()) {
      if (!before.isEmpty()) {
        listener.onServerRemoved(before.get(0).report.server());
      }
      return;
    }
    Report now = after.get(0).report;
    if (before.isEmpty()) {
      listener.onServerAdded(now.server());
    }
    if (now.state()
        != (before.isEmpty() ? ConnectivityState.READY : before.get(0).report.state())) {
      listener.onServerStateChanged(now.server(), now.state(), now.tracker(), now.reason());
    }
  }
}
