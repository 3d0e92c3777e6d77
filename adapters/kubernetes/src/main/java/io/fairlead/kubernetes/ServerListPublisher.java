package io.fairlead.kubernetes;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.kubernetes.Slice.Entry;
import io.fairlead.kubernetes.Slice.State;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Joins a service's slices into one list, and gives that and any error to the subscriber. Used only
 * in the watch's queue.
 *
 * <p>Joining slices and rebuilding a balancer take time in proportion to the pool. They run on a
 * worker, one round at a time, and all the changes that arrive during a round share the next. A
 * deploy of thousands of pods therefore never queues up thousands of rebuilds.
 */
final class ServerListPublisher {
  private final KubernetesSettings settings;
  private final ServerSource.Sink<Endpoint> sink;
  private final Time time;
  private final Executor queue;

  /** A live view of the slices. Null until the first list. */
  private @Nullable Collection<Slice> slices;

  private @Nullable Throwable error;
  private boolean listIsDue;
  private boolean errorIsDue;
  private boolean publishing;
  private volatile boolean closed;

  ServerListPublisher(
      KubernetesSettings settings, ServerSource.Sink<Endpoint> sink, Time time, Executor queue) {
    this.settings = settings;
    this.sink = sink;
    this.time = time;
    this.queue = queue;
  }

  void setSlices(Collection<Slice> current) {
    slices = current;
    listIsDue = true;
  }

  /** Shows {@code failure} in stats, beside any later list, until {@link #clearError}. */
  void setError(Throwable failure) {
    error = failure;
    errorIsDue = true;
  }

  void clearError() {
    listIsDue |= error != null; // a list is what clears a subscriber's error
    error = null;
  }

  void close() {
    closed = true;
  }

  /** Starts a round, if one is due and none is running. */
  void flush() {
    if (publishing || closed || !(listIsDue || errorIsDue)) {
      return;
    }
    List<Slice> snapshot = listIsDue && slices != null ? List.copyOf(slices) : null;
    Throwable failure = error;
    listIsDue = false;
    errorIsDue = false;
    publishing = true;
    time.offload(
        () -> {
          try {
            if (snapshot != null && !closed) {
              publish(snapshot);
            }
            if (failure != null && !closed) {
              sink.reportError(failure);
            }
          } finally {
            queue.execute(() -> publishing = false);
          }
        });
  }

  private void publish(List<Slice> snapshot) {
    List<String> otherPorts =
        snapshot.stream().flatMap(slice -> slice.otherPorts().stream()).findFirst().orElse(null);
    // While a port is being renamed, only some slices lack it, and the others are the list.
    if (otherPorts != null && snapshot.stream().allMatch(slice -> slice.entries().isEmpty())) {
      sink.reportError(new IllegalArgumentException(explainPorts(otherPorts)));
      return;
    }
    sink.update(join(snapshot));
    if (snapshot.isEmpty()) {
      sink.reportError(
          new IllegalStateException(
              "The service " + settings + " has no EndpointSlice. Check that it exists"));
    }
  }

  private String explainPorts(List<String> names) {
    if (names.isEmpty()) {
      return "The service " + settings + " has pods but no port. Give it one";
    }
    String wanted = settings.portName();
    return "The service %s has the ports %s; %s"
        .formatted(
            settings,
            names.stream().map(Checks::quote).toList(),
            wanted == null
                ? "portName must choose one"
                : "none has the portName " + Checks.quote(wanted));
  }

  private static List<Endpoint> join(List<Slice> snapshot) {
    var byPod = new LinkedHashMap<String, Entry>();
    for (Slice slice : snapshot) {
      slice
          .entries()
          .forEach(entry -> byPod.merge(entry.pod(), entry, ServerListPublisher::onePod));
    }
    // A new pod may get the address of one that is still listed as terminating.
    var byAddress = new LinkedHashMap<String, Entry>();
    boolean anyReady = false;
    for (Entry entry : byPod.values()) {
      if (entry.state() == State.READY) {
        anyReady = true;
        byAddress.put(entry.server().id(), entry);
      } else if (entry.state() == State.DRAINING) {
        byAddress.putIfAbsent(entry.server().id(), entry);
      }
    }
    var servers = new ArrayList<Endpoint>(byAddress.size());
    for (Entry entry : byAddress.values()) {
      boolean drains = anyReady && entry.state() == State.DRAINING;
      servers.add(drains ? entry.server().withDraining(true) : entry.server());
    }
    return servers;
  }

  /**
   * Joins two entries for one pod, which has two addresses or is moving between slices. Slices are
   * updated one by one, so they may disagree, and the state that comes later in a pod's life wins.
   */
  private static Entry onePod(Entry a, Entry b) {
    Entry later = b.state().compareTo(a.state()) > 0 ? b : a;
    Entry address = a.preferred() == b.preferred() ? later : a.preferred() ? a : b;
    return new Entry(a.pod(), address.preferred(), later.state(), address.server());
  }
}
