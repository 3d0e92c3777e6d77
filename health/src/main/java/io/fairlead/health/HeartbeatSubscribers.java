package io.fairlead.health;

import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A registry's subscribers and watches. It tells them what has changed in the mirror, and finds out
 * when their picks reflect it. Used only in the registry's queue.
 *
 * <p>Each call to a sink or a reporter is a step of its own, so one that throws harms no other.
 */
final class HeartbeatSubscribers<S extends Server> {
  private static final Logger logger = LoggerFactory.getLogger(Heartbeats.class);

  private final Set<Subscriber<S>> subscribers = new LinkedHashSet<>();
  private final Map<String, List<Watcher>> watchersById = new HashMap<>();
  private final Executor steps;
  private String publishedError = "";

  HeartbeatSubscribers(Executor steps) {
    this.steps = steps;
  }

  boolean isEmpty() {
    return subscribers.isEmpty() && watchersById.isEmpty();
  }

  void add(Subscriber<S> subscriber, HeartbeatMirror<S> mirror) {
    subscribers.add(subscriber);
    subscriber.tell(mirror.isLoaded() ? mirror.listed() : null, mirror.error());
  }

  void add(Watcher watcher, HeartbeatMirror<S> mirror) {
    watchersById.computeIfAbsent(watcher.changes.id, id -> new ArrayList<>(1)).add(watcher);
    watcher.tell(mirror);
  }

  void remove(Subscriber<S> subscriber) {
    subscribers.remove(subscriber);
  }

  void remove(Watcher watcher) {
    watchersById.computeIfPresent(
        watcher.changes.id, (id, all) -> all.remove(watcher) && all.isEmpty() ? null : all);
  }

  /** Forgets what was published, because the mirror has been dropped. */
  void reset() {
    publishedError = "";
  }

  /** Sends at most one list to each subscriber, and then the reports of all changed servers. */
  void publish(HeartbeatMirror<S> mirror) {
    HeartbeatMirror.Changes changes = mirror.takeChanges();
    Throwable error = mirror.error();
    String errorText = error == null ? "" : error.toString();
    boolean errorChanged = !errorText.equals(publishedError);
    publishedError = errorText;
    if (subscribers.isEmpty()) {
      if (errorChanged && error != null) {
        steps.execute(() -> logger.warn("The heartbeat store: {}", Checks.printable(errorText)));
      }
    } else if (changes.list || errorChanged) {
      // A new list is also how a subscriber learns that an error is over.
      List<S> list = mirror.isLoaded() && (changes.list || error == null) ? mirror.listed() : null;
      subscribers.forEach(subscriber -> steps.execute(() -> subscriber.tell(list, error)));
    }
    watchersOf(changes.everyHealth ? watchersById.keySet() : changes.healthOf)
        .forEach(watcher -> steps.execute(() -> watcher.tell(mirror)));
  }

  /**
   * Returns a future that completes once picks reflect every list sent so far, and every report
   * about {@code ids}, which is null for all servers.
   */
  CompletableFuture<?> whenApplied(@Nullable Collection<String> ids) {
    return CompletableFuture.allOf(
        Stream.concat(subscribers.stream(), watchersOf(ids == null ? watchersById.keySet() : ids))
            .map(Recipient::whenApplied)
            .filter(applied -> !applied.isDone())
            .toArray(CompletableFuture<?>[]::new));
  }

  private Stream<Watcher> watchersOf(Collection<String> ids) {
    return ids.stream().flatMap(id -> watchersById.getOrDefault(id, List.of()).stream());
  }

  /** Asks for a confirmation only after news, so a beat that changes nothing waits for nobody. */
  abstract static class Recipient {
    /** Set at once by the thread that closes, since the queue may take a while to hear of it. */
    volatile boolean closed;

    /** The confirmation of the latest news, or null if none has been asked for yet. */
    @Nullable CompletableFuture<Boolean> applied;

    abstract void afterApplying(Runnable task);

    final CompletableFuture<Boolean> whenApplied() {
      if (applied == null) {
        var confirmation = new CompletableFuture<Boolean>();
        afterApplying(() -> confirmation.complete(true));
        applied = confirmation;
      }
      return applied;
    }
  }

  static final class Subscriber<S extends Server> extends Recipient {
    private final ServerSource.Sink<S> sink;

    Subscriber(ServerSource.Sink<S> sink) {
      this.sink = sink;
    }

    private void tell(@Nullable List<S> servers, @Nullable Throwable error) {
      if (servers != null && !closed) {
        applied = null;
        sink.update(servers);
      }
      if (error != null && !closed) {
        sink.reportError(error);
      }
    }

    @Override
    void afterApplying(Runnable task) {
      sink.afterUpdates(task);
    }
  }

  static final class Watcher extends Recipient {
    private final ChangeReporter changes;

    Watcher(ChangeReporter changes) {
      this.changes = changes;
    }

    private void tell(HeartbeatMirror<?> mirror) {
      if (!closed) {
        applied = null;
        mirror.tell(changes);
      }
    }

    @Override
    void afterApplying(Runnable task) {
      changes.reporter.afterReports(task);
    }
  }
}
