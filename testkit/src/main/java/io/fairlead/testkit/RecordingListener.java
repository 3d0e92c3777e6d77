package io.fairlead.testkit;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.NoServerException;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * A {@link Listener} that records what a router does, and waits for it. Waits are in real time, end
 * as soon as they are met, and throw {@link AssertionError} if they are not. Calls are not
 * recorded. Thread-safe.
 */
public final class RecordingListener implements Listener {
  private final List<String> events = new ArrayList<>();
  private final List<ConnectivityState> states = new ArrayList<>();
  private final Map<String, ConnectivityState> serverStates = new HashMap<>();
  private int pickerChanges;
  private int refreshRequests;

  /** Creates a listener to give to a builder, or to a router that has no servers yet. */
  public RecordingListener() {}

  /** Returns the router's states as they were announced, oldest first. */
  public synchronized List<ConnectivityState> states() {
    return List.copyOf(states);
  }

  /**
   * Returns the changes heard, oldest first, each as one of {@code added ID}, {@code removed ID},
   * {@code ID STATE} for a server, and {@code STATE} for the router.
   */
  public synchronized List<String> events() {
    return List.copyOf(events);
  }

  /** Returns how many times the picker has changed. */
  public synchronized int pickerChanges() {
    return pickerChanges;
  }

  /** Returns how many times a new server list has been asked for. */
  public synchronized int refreshRequests() {
    return refreshRequests;
  }

  /** Waits until {@code state} is the last one announced, or is announced during the wait. */
  public synchronized void awaitState(ConnectivityState state, Duration timeout) {
    int from = Math.max(0, states.size() - 1);
    if (!waitUntil(() -> states.lastIndexOf(state) >= from, deadline(timeout))) {
      throw timedOut("the state " + state, timeout);
    }
  }

  /**
   * Waits until the server {@code id} is in {@code state}, which is SHUTDOWN once it is removed.
   */
  public synchronized void awaitServerState(String id, ConnectivityState state, Duration timeout) {
    int from = events.size();
    String event = id + " " + state;
    BooleanSupplier met = () -> serverStates.get(id) == state || events.lastIndexOf(event) >= from;
    if (!waitUntil(met, deadline(timeout))) {
      throw timedOut(Checks.quote(id) + " to be " + state, timeout);
    }
  }

  /**
   * Waits for all of {@code period}, and fails if a server, a state or the picker changes in it.
   */
  public synchronized void awaitNoChange(Duration period) {
    int from = events.size();
    int pickers = pickerChanges;
    if (waitUntil(() -> events.size() > from || pickerChanges > pickers, deadline(period))) {
      throw new AssertionError(
          "Expected no change for %s, but heard %s and %d new picker(s)"
              .formatted(period, events.subList(from, events.size()), pickerChanges - pickers));
    }
  }

  /**
   * Waits until the picks of {@code router}, to which this listens, go round {@code ids} in turn.
   * An id may be repeated to give it weight. It checks now, and again with each new picker.
   */
  public void awaitRoundRobin(Router<?> router, Duration timeout, String... ids) {
    long deadline = deadline(timeout);
    while (true) {
      int seen = pickerChanges();
      try {
        PickAssert.assertThatPicks(router).isRoundRobin(ids);
        return;
      } catch (AssertionError | NoServerException mismatch) {
        if (!waitUntil(() -> pickerChanges > seen, deadline) || deadline - System.nanoTime() < 0) {
          AssertionError error = timedOut("round robin over " + List.of(ids), timeout);
          error.initCause(mismatch);
          throw error;
        }
      }
    }
  }

  @Override
  public synchronized void onServerAdded(Server server) {
    serverStates.put(server.id(), ConnectivityState.READY);
    add("added " + server.id());
  }

  @Override
  public synchronized void onServerRemoved(Server server) {
    serverStates.put(server.id(), ConnectivityState.SHUTDOWN);
    add("removed " + server.id());
  }

  @Override
  public synchronized void onServerStateChanged(
      Server server, ConnectivityState state, String tracker, String reason) {
    serverStates.put(server.id(), state);
    add(server.id() + " " + state);
  }

  @Override
  public synchronized void onStateChanged(ConnectivityState state) {
    states.add(state);
    add(state.name());
  }

  @Override
  public synchronized void onPickerChanged() {
    pickerChanges++;
    notifyAll();
  }

  @Override
  public synchronized void onRefreshRequested() {
    refreshRequests++;
  }

  private synchronized void add(String event) {
    events.add(event);
    notifyAll();
  }

  private static long deadline(Duration timeout) {
    return System.nanoTime() + Checks.notNegative("timeout", timeout).toNanos();
  }

  private synchronized boolean waitUntil(BooleanSupplier condition, long deadline) {
    while (!condition.getAsBoolean()) {
      long left = deadline - System.nanoTime();
      if (left <= 0) {
        return false;
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new AssertionError("Interrupted while waiting; heard " + events, e);
      }
    }
    return true;
  }

  private AssertionError timedOut(String expected, Duration timeout) {
    return new AssertionError("Waited " + timeout + " for " + expected + ", but heard " + events());
  }
}
