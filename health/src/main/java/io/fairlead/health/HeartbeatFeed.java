package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time.Alarm;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a registry's mirror up to date while anyone is listening, and passes its changes on. One
 * queue guards all state, and at most one read is under way. Whatever calls other people's code is
 * an event of its own, so that one that throws harms no other.
 */
final class HeartbeatFeed<S extends Server> {
  private static final Logger logger = LoggerFactory.getLogger(Heartbeats.class);

  /** Reads that are timed to catch an expiry take at most a tenth of the time. */
  private static final int REST_PER_READ = 10;

  private final ControlQueue queue = new ControlQueue(this::settle);
  private final HeartbeatStore<S> store;
  private final HeartbeatRules rules;
  private final Alarm nextRead;
  private final Set<Subscriber> subscribers = new LinkedHashSet<>();
  private final Set<ChangeReporter> reporters = new LinkedHashSet<>();
  private final Queue<Runnable> afterPublishing = new ArrayDeque<>();
  private final List<CompletableFuture<List<S>>> wantNextRead = new ArrayList<>();

  /** Null while nobody is listening, since nothing then keeps it true. */
  private volatile @Nullable HeartbeatMirror<S> mirror;

  private boolean reading;
  private String publishedError = "";

  HeartbeatFeed(HeartbeatStore<S> store, HeartbeatRules rules) {
    this.store = store;
    this.rules = rules;
    this.nextRead = new Alarm(rules.time(), queue);
  }

  ServerSource.Subscription subscribe(ServerSource.Sink<S> sink) {
    var subscriber = new Subscriber(sink);
    queue.execute(
        () -> {
          subscribers.add(subscriber);
          HeartbeatMirror<S> current = wake();
          subscriber.tell(current.isLoaded() ? current.listed() : null, current.error());
        });
    return subscriber;
  }

  HealthTracker.Watch watch(ChangeReporter changes) {
    // The queue may be busy, and a dead server must not be offered in the meantime.
    Objects.requireNonNullElseGet(mirror, () -> new HeartbeatMirror<S>(rules)).tell(changes);
    queue.execute(
        () -> {
          reporters.add(changes);
          wake().tell(changes);
        });
    return new HealthTracker.Watch() {
      @Override
      public void close() {
        queue.execute(() -> reporters.remove(changes));
      }
    };
  }

  CompletableFuture<List<S>> refresh() {
    var live = new CompletableFuture<List<S>>();
    queue.execute(
        () -> {
          wantNextRead.add(live);
          read(wake());
        });
    return live;
  }

  void onWritten(Consumer<HeartbeatMirror<S>> effect, Runnable whenPublished) {
    queue.execute(
        () -> {
          afterPublishing.add(whenPublished);
          if (mirror != null) {
            effect.accept(mirror);
          }
        });
  }

  // ---- Everything below runs in the queue.

  private HeartbeatMirror<S> wake() {
    HeartbeatMirror<S> current = mirror;
    if (current == null) {
      current = new HeartbeatMirror<>(rules);
      mirror = current;
      read(current);
    }
    return current;
  }

  private void read(HeartbeatMirror<S> into) {
    if (reading) {
      return;
    }
    reading = true;
    nextRead.cancel();
    into.onReadStarted();
    List<CompletableFuture<List<S>>> waiting = List.copyOf(wantNextRead);
    wantNextRead.clear();
    long start = rules.time().nanoTime();
    Futures.whenDone(
        rules.bounded(store::readAll),
        (entries, error) ->
            queue.execute(
                () -> {
                  reading = false;
                  Throwable failure = error == null ? apply(into, entries, start) : error;
                  if (failure != null) {
                    into.onReadFailed(failure, start);
                  }
                  List<S> live = waiting.isEmpty() ? List.of() : into.live();
                  waiting.forEach(
                      future -> afterPublishing.add(() -> Futures.complete(future, live, failure)));
                  readAgain(into, start);
                }));
  }

  /** Returns what is wrong with a store's answer, or null once it is in the mirror. */
  private @Nullable Throwable apply(
      HeartbeatMirror<S> into, @Nullable List<HeartbeatStore.Entry<S>> entries, long start) {
    try {
      into.onRead(
          requireNonNull(entries, "the store returned null"), start, rules.time().nanoTime());
      return null;
    } catch (RuntimeException e) {
      return e;
    }
  }

  private void readAgain(HeartbeatMirror<S> into, long lastStart) {
    long now = rules.time().nanoTime();
    long early = Math.max(into.nanosUntilDue(now), REST_PER_READ * (now - lastStart));
    nextRead.set(Duration.ofNanos(Math.min(rules.interval().toNanos(), early)), () -> read(into));
    if (!wantNextRead.isEmpty()) {
      read(into);
    }
  }

  private void settle() {
    HeartbeatMirror<S> current = mirror;
    if (current != null) {
      publish(current);
    }
    while (!afterPublishing.isEmpty()) {
      queue.execute(afterPublishing.remove());
    }
    if (!reading && subscribers.isEmpty() && reporters.isEmpty()) {
      mirror = null;
      publishedError = "";
      nextRead.cancel();
    }
  }

  private void publish(HeartbeatMirror<S> current) {
    Throwable error = current.error();
    String errorText = error == null ? "" : error.toString();
    boolean errorChanged = !errorText.equals(publishedError);
    publishedError = errorText;
    if (errorChanged && error != null && subscribers.isEmpty()) {
      logger.warn(
          "Could not read heartbeats: {}", Checks.printable(errorText)); // no sink to log it
    }
    // A new list is also how a subscriber learns that an error is over.
    if (current.listChanged || errorChanged) {
      List<S> servers =
          current.isLoaded() && (current.listChanged || error == null) ? current.listed() : null;
      subscribers.forEach(subscriber -> queue.execute(() -> subscriber.tell(servers, error)));
    }
    if (current.healthChanged) {
      for (ChangeReporter changes : reporters) {
        queue.execute(
            () -> {
              if (reporters.contains(changes)) {
                current.tell(changes);
              }
            });
      }
    }
    current.listChanged = false;
    current.healthChanged = false;
  }

  private final class Subscriber implements ServerSource.Subscription {
    private final ServerSource.Sink<S> sink;

    Subscriber(ServerSource.Sink<S> sink) {
      this.sink = sink;
    }

    void tell(@Nullable List<S> servers, @Nullable Throwable error) {
      if (!subscribers.contains(this)) {
        return;
      }
      if (servers != null) {
        sink.update(servers);
      }
      if (error != null) {
        sink.reportError(error);
      }
    }

    @Override
    public void close() {
      queue.execute(() -> subscribers.remove(this));
    }
  }
}
