package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.SHUTDOWN;

import io.fairlead.ConnectivityState;
import io.fairlead.Request;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Answers questions about servers that no running child lists, but that may not be gone. Such a
 * server may belong to a lazy child that has not started, or to a child that is still waiting for
 * its first list. Any thread may ask.
 *
 * <p>It looks at every child, running or not, so a server is never missed while its child starts or
 * stops. That pass is made only when the {@link ServerIndex} does not have the server.
 */
final class UnindexedServers {
  private final List<Entry> entries = new ArrayList<>();
  private final Aggregator.Choice choice;
  private final boolean started;

  private record Entry(ChildSlot slot, @Nullable GroupControl nested) {
    boolean lists(String id) {
      return nested == null ? slot.serverList.lists(id) : nested.snapshot.unindexed.lists(id);
    }
  }

  UnindexedServers(Collection<ChildSlot> slots, Aggregator.Choice choice, boolean started) {
    this.choice = choice;
    this.started = started;
    for (ChildSlot slot : slots) {
      ChildRecipe recipe = slot.current == null ? slot.recipe : slot.current.recipe;
      entries.add(
          new Entry(slot, recipe instanceof ChildRecipe.Nested it ? it.group().control : null));
    }
  }

  ConnectivityState stateOf(String id) {
    ConnectivityState state = SHUTDOWN;
    for (int i = 0; started && i < entries.size(); i++) {
      ConnectivityState inChild = stateIn(entries.get(i), id);
      if (inChild == IDLE) {
        return IDLE;
      } else if (inChild != SHUTDOWN) {
        state = CONNECTING;
      }
    }
    return state;
  }

  private ConnectivityState stateIn(Entry entry, String id) {
    ChildSlot slot = entry.slot;
    ChildRun serving = slot.serving;
    if (serving == null) {
      return entry.lists(id) && mayStart(slot.child, Request.any()) ? IDLE : SHUTDOWN;
    } else if (entry.nested != null && entry.nested.snapshot.started) {
      return serving.router.stateOf(id);
    }
    // The list of a child in a switch is the new instance's, which may never take over.
    return slot.awaitsList || (slot.pending == null && entry.lists(id)) ? CONNECTING : SHUTDOWN;
  }

  /** Starts the lazy children, at any depth, that list {@code id} and may take {@code request}. */
  void wake(String id, Request request) {
    for (int i = 0; started && i < entries.size(); i++) {
      Entry entry = entries.get(i);
      ChildSlot slot = entry.slot;
      if (entry.lists(id) && choice.allows(request, slot.child)) {
        if (slot.serving == null && mayStart(slot.child, request)) {
          slot.wake();
        }
        if (entry.nested != null) {
          entry.nested.snapshot.unindexed.wake(id, request);
        }
      }
    }
  }

  /**
   * Returns the number of servers in the children's lists, stopping once the count passes {@link
   * GroupControl#FEW}.
   */
  int size() {
    int size = 0;
    for (int i = 0; i < entries.size() && size <= GroupControl.FEW; i++) {
      Entry entry = entries.get(i);
      size +=
          Math.max(
              1,
              entry.nested == null
                  ? entry.slot.serverList.size()
                  : entry.nested.snapshot.unindexed.size());
    }
    return size;
  }

  private boolean lists(String id) {
    for (int i = 0; i < entries.size(); i++) {
      if (entries.get(i).lists(id)) {
        return true;
      }
    }
    return false;
  }

  private boolean mayStart(Child child, Request request) {
    return choice instanceof ExplainedChoice builtIn
        ? builtIn.mayStart(child)
        : choice.candidates(request).contains(child);
  }
}
