package io.fairlead.health;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Heartbeats in a map.
 *
 * <p>A write holds the lock for a few tree operations, and a read walks the map without it, so a
 * beat never waits for work that grows with the pool. There is no timer: each write drops up to two
 * expired beats, which is more than it adds, and a read drops those that it passes.
 */
final class MemoryHeartbeatStore<S extends Server> implements HeartbeatStore<S> {
  private static final int DROPS_PER_WRITE = 2;

  private final Time time;
  private final Map<String, Beat<S>> byId = new ConcurrentHashMap<>();
  private final NavigableSet<Beat<S>> byExpiry = new TreeSet<>(MemoryHeartbeatStore::compare);

  private record Beat<S>(String id, S server, long expiryNanos) {}

  MemoryHeartbeatStore(Time time) {
    this.time = time;
  }

  @Override
  public synchronized CompletableFuture<@Nullable Void> put(S server, Duration lifetime) {
    long now = time.nanoTime();
    var beat =
        new Beat<>(server.id(), server, now + Checks.positive("lifetime", lifetime).toNanos());
    for (int i = 0; i < DROPS_PER_WRITE && !byExpiry.isEmpty(); i++) {
      dropIfExpired(byExpiry.first().id, now);
    }
    if (byId.size() >= HeartbeatRules.MOST_SERVERS && !byId.containsKey(beat.id)) {
      return CompletableFuture.failedFuture(
          new IllegalStateException(
              "A registry holds at most 100,000 live servers, so it refused "
                  + Checks.quote(beat.id)));
    }
    unindex(byId.put(beat.id, beat));
    byExpiry.add(beat);
    return completedFuture(null);
  }

  @Override
  public synchronized CompletableFuture<@Nullable Void> remove(String id) {
    unindex(byId.remove(requireNonNull(id, "id")));
    return completedFuture(null);
  }

  @Override
  public CompletableFuture<List<Entry<S>>> readAll() {
    long now = time.nanoTime();
    var entries = new ArrayList<Entry<S>>(byId.size());
    for (Beat<S> beat : byId.values()) {
      if (beat.expiryNanos - now > 0) {
        entries.add(Entry.of(beat.server, Duration.ofNanos(beat.expiryNanos - now)));
      } else {
        dropIfExpired(beat.id, now);
      }
    }
    return completedFuture(entries);
  }

  @Override
  public CompletableFuture<Boolean> probeWrites() {
    return completedFuture(true);
  }

  private synchronized void dropIfExpired(String id, long now) {
    Beat<S> beat = byId.get(id);
    if (beat != null && beat.expiryNanos - now <= 0) {
      unindex(byId.remove(id));
    }
  }

  private void unindex(@Nullable Beat<S> beat) {
    if (beat != null) {
      byExpiry.remove(beat);
    }
  }

  private static int compare(Beat<?> a, Beat<?> b) {
    return a.expiryNanos == b.expiryNanos
        ? a.id.compareTo(b.id)
        : Long.signum(a.expiryNanos - b.expiryNanos);
  }
}
