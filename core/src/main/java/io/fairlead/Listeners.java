package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.ControlQueue;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A router's listeners, as one that never throws. Costs a call one read while it is empty. */
final class Listeners implements Listener {
  private static final Logger logger = LoggerFactory.getLogger(Listener.class);

  private static final AtomicReferenceFieldUpdater<Listeners, Listener[]> LISTENERS =
      AtomicReferenceFieldUpdater.newUpdater(Listeners.class, Listener[].class, "listeners");

  private final Runnable afterPickerChange;

  @SuppressWarnings("VolatileArrayField") // replaced, never changed
  private volatile Listener[] listeners = {};

  Listeners(Runnable afterPickerChange) {
    this.afterPickerChange = afterPickerChange;
  }

  boolean isEmpty() {
    return listeners.length == 0;
  }

  void add(Listener listener) {
    requireNonNull(listener, "listener");
    LISTENERS.updateAndGet(
        this, old -> Stream.concat(Stream.of(old), Stream.of(listener)).toArray(Listener[]::new));
  }

  void remove(Listener listener) {
    LISTENERS.updateAndGet(
        this,
        old -> Stream.of(old).filter(other -> !other.equals(listener)).toArray(Listener[]::new));
  }

  @Override
  public void onServerAdded(Server server) {
    tell(listener -> listener.onServerAdded(server));
  }

  @Override
  public void onServerRemoved(Server server) {
    tell(listener -> listener.onServerRemoved(server));
  }

  @Override
  public void onServerStateChanged(
      Server server, ConnectivityState state, String tracker, String reason) {
    tell(listener -> listener.onServerStateChanged(server, state, tracker, reason));
  }

  @Override
  public void onStateChanged(ConnectivityState state) {
    tell(listener -> listener.onStateChanged(state));
  }

  @Override
  public void onPickerChanged() {
    tell(Listener::onPickerChanged);
    ControlQueue.guard(afterPickerChange);
  }

  @Override
  public void onRefreshRequested() {
    tell(Listener::onRefreshRequested);
  }

  // The call events spell out the loop, because a capturing lambda would be allocated per call.

  @Override
  public void onCallStarted(Server server) {
    Listener[] all = listeners;
    boolean interrupted = all.length > 0 && Thread.interrupted();
    for (Listener listener : all) {
      try {
        listener.onCallStarted(server);
      } catch (Throwable t) {
        log(t);
      }
    }
    restore(interrupted);
  }

  @Override
  public void onCallEnded(
      Server server, Outcome outcome, long latencyNanos, @Nullable Throwable cause) {
    Listener[] all = listeners;
    boolean interrupted = all.length > 0 && Thread.interrupted();
    for (Listener listener : all) {
      try {
        listener.onCallEnded(server, outcome, latencyNanos, cause);
      } catch (Throwable t) {
        log(t);
      }
    }
    restore(interrupted);
  }

  private void tell(Consumer<Listener> event) {
    for (Listener listener : listeners) {
      try {
        event.accept(listener);
      } catch (Throwable t) {
        log(t);
      }
    }
  }

  /** The caller's interrupt is hidden from listeners, whose own I/O it would fail. */
  private static void restore(boolean interrupted) {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private static void log(Throwable t) {
    ControlQueue.guard(() -> logger.warn("A listener failed", t));
  }
}
