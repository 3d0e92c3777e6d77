package io.fairlead.health;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.HealthTracker;
import io.fairlead.HeartbeatStore;
import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time.Alarm;
import io.fairlead.health.HeartbeatOutages.WriteProbe;
import io.fairlead.health.HeartbeatSubscribers.Subscriber;
import io.fairlead.health.HeartbeatSubscribers.Watcher;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a registry's mirror up to date while anyone is listening.
 *
 * <p>One queue guards all state, and at most one read is under way. After each burst of events the
 * audience hears their joint effect once. The futures of that burst complete only when the audience
 * has confirmed it, because a balancer that is busy on another thread applies a list later.
 */
final class HeartbeatFeed<S extends Server> {
  /** Reads that are timed to catch an expiry take at most a tenth of the time. */
  private static final int REST_PER_READ = 10;

  private final HeartbeatStore<S> store;
  private final HeartbeatRules rules;
  private final HeartbeatQueue queue;
  private final HeartbeatSubscribers<S> audience;
  private final Alarm nextRead;
  private final List<CompletableFuture<List<S>>> wantNextRead = new ArrayList<>();

  /** Null while nobody is listening, because no reads then keep it up to date. */
  private volatile @Nullable HeartbeatMirror<S> mirror;

  private List<Waiter> waiters = new ArrayList<>();
  private boolean reading;
  private boolean hasBeaten;

  /**
   * A future to complete when the burst is in force.
   *
   * @param id the server that it concerns, or null for all
   * @param finish takes null, or why the wait was given up
   */
  private record Waiter(@Nullable String id, Consumer<@Nullable Throwable> finish) {}

  HeartbeatFeed(HeartbeatStore<S> store, HeartbeatRules rules) {
    this.store = store;
    this.rules = rules;
    this.queue = new HeartbeatQueue(rules.time(), this::poolSize, this::settle);
    this.audience = new HeartbeatSubscribers<>(queue::addStep);
    // Only a read shows how large the store has become, so the timer never makes one itself.
    this.nextRead =
        new Alarm(rules.time(), read -> rules.time().offload(() -> queue.executeHere(read)));
  }

  /** Like {@code Balancer.update}, this pays for the list, so that picks work when it returns. */
  ServerSource.Subscription subscribe(ServerSource.Sink<S> sink) {
    var subscriber = new Subscriber<>(sink);
    queue.executeHere(() -> audience.add(subscriber, wake()));
    return () -> {
      subscriber.closed = true;
      queue.execute(() -> audience.remove(subscriber));
    };
  }

  HealthTracker.Watch watch(ChangeReporter changes) {
    HeartbeatMirror<S> current = mirror;
    // The queue may be busy, and a dead server must not be offered in the meantime.
    Objects.requireNonNullElseGet(current, () -> new HeartbeatMirror<S>(rules, false))
        .tell(changes);
    var watcher = new Watcher(changes);
    Runnable join = () -> audience.add(watcher, wake());
    if (current == null) {
      queue.executeHere(join); // the first read, as for a subscriber
    } else {
      queue.execute(join);
    }
    return new HealthTracker.Watch() {
      @Override
      public void close() {
        watcher.closed = true;
        queue.execute(() -> audience.remove(watcher));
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

  void onBeat(S server, long sentNanos, CompletableFuture<@Nullable Void> done) {
    queue.execute(
        () -> {
          hasBeaten = true;
          onWritten(server.id(), done, current -> current.onBeat(server, sentNanos));
        });
  }

  void onLeave(String id, CompletableFuture<@Nullable Void> done) {
    queue.execute(() -> onWritten(id, done, current -> current.onLeave(id)));
  }

  void onWriteFailed(Consumer<HeartbeatMirror<S>> effect) {
    queue.execute(() -> ifAwake(effect));
  }

  private int poolSize() {
    HeartbeatMirror<S> current = mirror;
    return current == null ? 0 : current.size();
  }

  // ---- Everything below runs in the queue, or passes a store's answer to it.

  private void onWritten(
      String id, CompletableFuture<@Nullable Void> done, Consumer<HeartbeatMirror<S>> effect) {
    waiters.add(new Waiter(id, late -> Futures.complete(done, null, late)));
    ifAwake(effect);
  }

  private void ifAwake(Consumer<HeartbeatMirror<S>> action) {
    HeartbeatMirror<S> current = mirror;
    if (current != null) {
      action.accept(current);
    }
  }

  private HeartbeatMirror<S> wake() {
    HeartbeatMirror<S> current = mirror;
    if (current == null) {
      current = new HeartbeatMirror<>(rules, hasBeaten);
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
    var read = new Read(into, List.copyOf(wantNextRead), rules.time().nanoTime());
    wantNextRead.clear();
    into.onReadStarted();
    CompletableFuture<WriteProbe> probe =
        into.needsWriteProbe(read.startNanos)
            ? rules.bounded(store::probeWrites).handle(WriteProbe::of)
            : completedFuture(WriteProbe.UNKNOWN);
    Futures.whenDone(
        rules.bounded(store::readAll),
        (entries, error) ->
            Futures.whenDone(
                error == null ? probe : completedFuture(WriteProbe.UNKNOWN),
                (probed, never) ->
                    queue.execute(
                        entries == null ? 0 : entries.size(),
                        () -> read.finish(entries, requireNonNull(probed), error))));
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
    ifAwake(audience::publish);
    if (!waiters.isEmpty()) {
      List<Waiter> batch = waiters;
      waiters = new ArrayList<>();
      queue.addStep(() -> finishWhenApplied(batch)); // after the steps that tell the audience
    }
    if (!reading && audience.isEmpty()) {
      mirror = null;
      audience.reset();
      nextRead.cancel();
    }
  }

  private void finishWhenApplied(List<Waiter> batch) {
    List<String> ids = batch.stream().map(Waiter::id).filter(Objects::nonNull).toList();
    CompletableFuture<?> applied =
        Futures.within(
            rules.time(),
            rules.timeout(),
            "A balancer that follows the registry",
            () -> audience.whenApplied(ids.size() == batch.size() ? ids : null));
    // The confirmation comes on a balancer's thread, which must not pay for the batch.
    Futures.whenDone(
        applied,
        (unused, late) ->
            queue.execute(batch.size(), () -> batch.forEach(it -> it.finish.accept(late))));
  }

  /** One read of the store, and the refreshes that it answers. */
  private final class Read {
    final HeartbeatMirror<S> into;
    final List<CompletableFuture<List<S>>> refreshes;
    final long startNanos;

    Read(HeartbeatMirror<S> into, List<CompletableFuture<List<S>>> refreshes, long startNanos) {
      this.into = into;
      this.refreshes = refreshes;
      this.startNanos = startNanos;
    }

    void finish(@Nullable List<Entry<S>> entries, WriteProbe probe, @Nullable Throwable error) {
      reading = false;
      Throwable failure = error == null ? apply(entries, probe) : error;
      if (failure != null) {
        into.onReadFailed(failure, startNanos);
      }
      List<S> live = refreshes.isEmpty() ? List.of() : into.live();
      for (CompletableFuture<List<S>> refresh : refreshes) {
        waiters.add(
            new Waiter(
                null, late -> Futures.complete(refresh, live, failure == null ? late : failure)));
      }
      readAgain(into, startNanos);
    }

    /** Returns what is wrong with the store's answer, or null once it is in the mirror. */
    private @Nullable Throwable apply(@Nullable List<Entry<S>> entries, WriteProbe probe) {
      try {
        into.onRead(requireNonNull(entries, "the store returned null"), probe, startNanos);
        return null;
      } catch (Throwable t) {
        return t;
      }
    }
  }
}
