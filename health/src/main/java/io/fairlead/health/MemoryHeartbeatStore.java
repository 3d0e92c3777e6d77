package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Heartbeats in a map. It sets no timer: expired ones go at a read, or as the map grows. */
final class MemoryHeartbeatStore<S extends Server> implements HeartbeatStore<S> {
  private static final int FIRST_PURGE = 64;

  private final Time time;
  private final Map<String, Beat<S>> beats = new HashMap<>();
  private int purgeAt = FIRST_PURGE;

  /** No beat expires before this, so a full store can refuse without searching. */
  private long soonestExpiryNanos;

  private record Beat<S>(S server, long expiryNanos) {}

  MemoryHeartbeatStore(Time time) {
    this.time = time;
  }

  @Override
  public synchronized CompletableFuture<@Nullable Void> put(S server, Duration lifetime) {
    long now = time.nanoTime();
    var beat = new Beat<>(server, now + Checks.positive("lifetime", lifetime).toNanos());
    if (beats.size() >= purgeAt && !beats.containsKey(server.id())) {
      purge(now);
      if (beats.size() >= HeartbeatRules.MOST_SERVERS) {
        return CompletableFuture.failedFuture(
            new IllegalStateException(
                "A registry holds at most 100,000 live servers, so it refused "
                    + Checks.quote(server.id())));
      }
    }
    if (beats.isEmpty() || beat.expiryNanos - soonestExpiryNanos < 0) {
      soonestExpiryNanos = beat.expiryNanos;
    }
    beats.put(server.id(), beat);
    return CompletableFuture.completedFuture(null);
  }

  @Override
  public synchronized CompletableFuture<@Nullable Void> remove(String id) {
    beats.remove(requireNonNull(id, "id"));
    return CompletableFuture.completedFuture(null);
  }

  @Override
  public synchronized CompletableFuture<List<Entry<S>>> readAll() {
    long now = time.nanoTime();
    purge(now);
    return CompletableFuture.completedFuture(
        beats.values().stream()
            .map(beat -> Entry.of(beat.server, Duration.ofNanos(beat.expiryNanos - now)))
            .toList());
  }

  private void purge(long now) {
    if (soonestExpiryNanos - now <= 0) {
      beats.values().removeIf(beat -> beat.expiryNanos - now <= 0);
      soonestExpiryNanos =
          now + beats.values().stream().mapToLong(beat -> beat.expiryNanos - now).min().orElse(0);
    }
    purgeAt = Math.min(HeartbeatRules.MOST_SERVERS, Math.max(FIRST_PURGE, 2 * beats.size()));
  }
}
