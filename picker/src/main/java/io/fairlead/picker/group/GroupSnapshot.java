package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;

import io.fairlead.ConnectivityState;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What other threads read of a group, published by one volatile write. */
final class GroupSnapshot {
  static final int MOST_CHILDREN_NAMED = 10;

  private static final Stats NOT_RUNNING = Stats.ofChildren(IDLE, "it is not running", Map.of());

  final String name;
  final ConnectivityState state;
  final boolean started;
  final Aggregator.Choice choice;
  final boolean hasSharedIds;
  final UnindexedServers unindexed;

  /** The aggregator's error. */
  final @Nullable Throwable error;

  /** Every running child: those that serve, and then those that are pending or kept. */
  final List<Router<Server>> routers = new ArrayList<>();

  private final Map<String, Entry> entries = new LinkedHashMap<>();

  /** Routers that count in the totals, but have no place in the tree. */
  private final List<Router<?>> unlisted;

  private final Stats departed;
  private final int kept;

  private record Entry(ChildSlot slot, @Nullable Router<?> router, @Nullable Router<?> pending) {}

  GroupSnapshot(
      String name,
      ConnectivityState state,
      @Nullable AggregatorRunner runner,
      Collection<ChildSlot> listed,
      Collection<ChildSlot> kept,
      ChildDepartures departures,
      ServerIndex index) {
    this.name = name;
    this.state = state;
    this.started = runner != null;
    this.choice = runner == null ? AggregatorRunner.NO_CHOICE : runner.choice();
    this.error = runner == null ? null : runner.error();
    this.hasSharedIds = index.hasSharedIds();
    this.unindexed = new UnindexedServers(listed, choice, started);
    this.departed = departures.settled();
    this.kept = kept.size();

    var spare = new ArrayList<Router<Server>>();
    for (ChildSlot slot : listed) {
      Router<Server> stopped =
          slot.recipe instanceof ChildRecipe.Nested nested ? nested.group() : null;
      Router<Server> running = collect(slot.current, routers);
      Router<Server> pending = collect(slot.pending, spare);
      entries.put(slot.id, new Entry(slot, running == null ? stopped : running, pending));
    }
    for (ChildSlot slot : kept) {
      collect(slot.current, spare);
      collect(slot.pending, spare);
    }
    routers.addAll(spare);
    unlisted = new ArrayList<>(spare);
    unlisted.addAll(departures.draining());
  }

  private static @Nullable Router<Server> collect(
      @Nullable ChildRun run, List<Router<Server>> into) {
    if (run == null) {
      return null;
    }
    into.add(run.router);
    return run.router;
  }

  boolean ready() {
    return entries.values().stream()
        .anyMatch(entry -> entry.router != null && entry.router.ready());
  }

  /** Returns what keeps the group from serving whatever its children say, or the empty string. */
  String ownFault() {
    if (state == SHUTDOWN) {
      return "the group is closed";
    } else if (!started) {
      return "the group is not started";
    } else if (error != null) {
      return "the aggregator failed: " + Checks.printable(error.toString());
    }
    return entries.isEmpty() ? "the group has no children" : "";
  }

  Stats stats() {
    var children = new LinkedHashMap<String, Stats>();
    var faults = new ArrayList<String>();
    long switching = 0;
    long failing = 0;
    for (Entry entry : entries.values()) {
      String id = Checks.quote(entry.slot.id);
      Stats child = entry.router == null ? NOT_RUNNING : entry.router.stats();
      String unused =
          choice instanceof ExplainedChoice builtIn ? builtIn.whyUnused(entry.slot.child) : "";
      children.put(entry.slot.id, unused.isEmpty() ? child : child.withWhy(unused));
      if (entry.pending != null) {
        switching++;
        Stats next = entry.pending.stats();
        if (next.state() == TRANSIENT_FAILURE) {
          failing++;
          faults.add(0, id + " cannot finish its switch (" + next.reason() + ")");
        }
      }
      if (child.state() != READY && child.state() != IDLE) {
        faults.add(id + " is " + child.state() + " (" + child.reason() + ")");
      }
    }
    String reason =
        Stream.concat(Stream.of(ownFault()), faults.stream().limit(MOST_CHILDREN_NAMED))
            .filter(fault -> !fault.isEmpty())
            .collect(Collectors.joining("; "));
    Stats stats = Stats.ofChildren(state, reason, children).withCountsOf(departed);
    for (Router<?> router : unlisted) {
      stats = stats.withCountsOf(router.stats());
    }
    for (String name : List.of("limit", "limit.waiting", "limit.refused")) {
      LongSummaryStatistics values =
          children.values().stream()
              .map(child -> child.counters().get(name))
              .filter(Objects::nonNull)
              .mapToLong(Long::longValue)
              .summaryStatistics();
      stats = values.getCount() == 0 ? stats : stats.withCounter(name, values.getSum());
    }
    return stats
        .withCounter("group.kept", kept)
        .withCounter("group.switching", switching)
        .withCounter("group.switches.failing", failing);
  }
}
