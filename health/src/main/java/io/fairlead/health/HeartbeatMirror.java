package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a registry knows of its store. Any thread may call {@link #tell}; the rest belongs to the
 * feed's queue.
 *
 * <p>A store shows only that a server is gone, not why. Each read says how long every value has
 * left, so one that goes before then has left, and any other has fallen silent. Only a read that
 * succeeded can condemn a server, so an outage of the store changes nothing.
 *
 * <p>Nor may the end of one, since servers could not beat in it and will not all beat at once. A
 * server whose absence may be the store's fault is spared: it counts as live until a deadline,
 * which only time in an outage puts off. So a store that keeps failing delays a verdict, but never
 * for good.
 */
final class HeartbeatMirror<S extends Server> {
  private final HeartbeatRules rules;
  private final Map<String, Known<S>> known = new ConcurrentHashMap<>();

  /** Ids that this registry wrote during the read under way, which may not show those writes. */
  private Set<String> written = new HashSet<>();

  private volatile boolean loaded;
  private volatile @Nullable Throwable error;

  // When the last good read began, and the first failed one since.
  private long lastReadNanos;
  private OptionalLong failingSinceNanos = OptionalLong.empty();

  /** Until then, an expiry is put down to an outage. */
  private long graceEndNanos;

  // What the feed has yet to pass on.
  boolean listChanged;
  boolean healthChanged;

  private enum Standing {
    STORED,
    SPARED,
    DEAD
  }

  /**
   * @param values a copy, so that a change shows even if the same object beats again
   * @param dueNanos when a stored server expires at the soonest, a spared one dies, or a dead one
   *     is forgotten
   */
  private record Known<S>(S server, List<Object> values, Standing standing, long dueNanos) {
    boolean alive() {
      return standing != Standing.DEAD;
    }

    Known<S> as(Standing next, long untilNanos) {
      return new Known<>(server, values, next, untilNanos);
    }
  }

  HeartbeatMirror(HeartbeatRules rules) {
    this.rules = rules;
    this.graceEndNanos = rules.time().nanoTime();
  }

  /** Returns whether a read has succeeded. */
  boolean isLoaded() {
    return loaded;
  }

  /** Returns why the last read failed, or else which of its values were unreadable. */
  @Nullable Throwable error() {
    return error;
  }

  void tell(ChangeReporter changes) {
    Known<S> entry = known.get(changes.id);
    if (entry != null && entry.alive()) {
      changes.tell(ConnectivityState.READY, "");
    } else if (entry != null) {
      changes.tell(ConnectivityState.TRANSIENT_FAILURE, "its heartbeat has expired");
    } else if (loaded) {
      changes.tell(ConnectivityState.TRANSIENT_FAILURE, "not registered");
    } else if (error == null) {
      changes.tell(ConnectivityState.CONNECTING, "the store has not been read yet");
    } else {
      changes.tell(ConnectivityState.TRANSIENT_FAILURE, "the store cannot be read");
    }
  }

  List<S> live() {
    return servers(true).toList();
  }

  /** Returns the live servers, and as many dead ones as a balancer has room for. */
  List<S> listed() {
    return Stream.concat(servers(true), servers(false))
        .limit(HeartbeatRules.MOST_SERVERS)
        .sorted(Comparator.comparing(Server::id))
        .toList();
  }

  private Stream<S> servers(boolean alive) {
    return known.values().stream()
        .filter(entry -> entry.alive() == alive)
        .map(Known::server)
        .sorted(Comparator.comparing(Server::id));
  }

  /** Returns the nanoseconds until a read may next find a change that is only due to time. */
  long nanosUntilDue(long now) {
    return known.values().stream()
        .mapToLong(entry -> entry.dueNanos - now)
        .filter(left -> left > 0)
        .min()
        .orElse(Long.MAX_VALUE);
  }

  void onBeat(S server, long sentNanos) {
    written.add(server.id());
    renew(server, sentNanos + rules.deadAfter().toNanos());
  }

  void onLeave(String id) {
    written.add(id);
    forget(id);
  }

  void onReadStarted() {
    written = new HashSet<>();
  }

  void onReadFailed(Throwable failure, long startNanos) {
    failingSinceNanos = OptionalLong.of(failingSinceNanos.orElse(startNanos));
    healthChanged |= !loaded;
    error = failure;
  }

  void onRead(List<Entry<S>> entries, long startNanos, long now) {
    var missing = new HashSet<>(known.keySet());
    missing.removeAll(written);
    var unreadable = new TreeMap<String, Throwable>();
    for (Entry<S> entry : entries) {
      missing.remove(entry.id());
      if (!written.contains(entry.id())) {
        take(entry, startNanos).ifPresent(fault -> unreadable.put(entry.id(), fault));
      }
    }
    if (failingSinceNanos.isPresent()) {
      makeUpFor(startNanos - failingSinceNanos.getAsLong(), now);
    }
    boolean wiped = looksWiped(entries, missing, startNanos, now);
    missing.forEach(id -> onMissing(id, wiped, now));
    failingSinceNanos = OptionalLong.empty();
    lastReadNanos = startNanos;

    listChanged |= !loaded;
    healthChanged |= !loaded;
    loaded = true;
    error = unreadable.isEmpty() ? null : describe(unreadable);
  }

  /** Applies {@code entry}, or returns why it is no use and keeps what was known. */
  private Optional<Throwable> take(Entry<S> entry, long startNanos) {
    Optional<Throwable> fault = entry.error();
    try {
      entry.server().ifPresent(server -> renew(server, startNanos + entry.remaining().toNanos()));
    } catch (RuntimeException e) {
      fault = Optional.of(e);
    }
    if (fault.isPresent()) {
      // Its expiry is unknown now, so its going cannot be taken for leaving.
      known.computeIfPresent(
          entry.id(), (id, old) -> old.alive() ? old.as(Standing.STORED, startNanos) : old);
    }
    return fault;
  }

  private void renew(S server, long expiryNanos) {
    List<Object> values =
        Arrays.asList(
            server,
            server.weight(),
            server.zone(),
            server.priority(),
            server.draining(),
            Map.copyOf(server.metadata()));
    Known<S> old = known.get(server.id());
    if (old == null || !old.values.equals(values)) {
      Pool.of(List.of(server)); // refuses what a balancer would
      listChanged = true;
    }
    healthChanged |= old == null || !old.alive();
    known.put(server.id(), new Known<>(server, values, Standing.STORED, expiryNanos));
  }

  /** Gives servers as long to beat again as the outage took from them, up to one lifetime. */
  private void makeUpFor(long outageNanos, long now) {
    long lifetime = rules.deadAfter().toNanos();
    graceEndNanos = now + Math.max(graceEndNanos - now, Math.min(outageNanos, lifetime));
    known.replaceAll(
        (id, old) ->
            old.standing == Standing.SPARED
                ? old.as(
                    Standing.SPARED, now + Math.min(old.dueNanos - now + outageNanos, lifetime))
                : old);
  }

  /**
   * Returns whether the store has more likely lost its data than seen servers leave: it holds no
   * beat from before the last good read, and either it has been failing or most servers have gone
   * early.
   */
  private boolean looksWiped(
      List<Entry<S>> entries, Set<String> missing, long startNanos, long now) {
    long early =
        missing.stream()
            .map(id -> requireNonNull(known.get(id)))
            .filter(old -> old.standing == Standing.STORED && old.dueNanos - now > 0)
            .count();
    if (early == 0) {
      return false;
    }
    Duration leftOfAnOldBeat = rules.deadAfter().minusNanos(startNanos - lastReadNanos);
    boolean most = early > 1 && 2 * early > known.values().stream().filter(Known::alive).count();
    return (most || failingSinceNanos.isPresent())
        && entries.stream().allMatch(entry -> entry.remaining().compareTo(leftOfAnOldBeat) > 0);
  }

  private void onMissing(String id, boolean wiped, long now) {
    Known<S> old = requireNonNull(known.get(id));
    boolean stored = old.standing == Standing.STORED;
    if (stored && wiped) {
      known.put(id, old.as(Standing.SPARED, now + rules.deadAfter().toNanos()));
    } else if (old.dueNanos - now > 0) {
      if (stored) {
        forget(id); // it has left
      }
    } else if (stored && graceEndNanos - now > 0) {
      known.put(id, old.as(Standing.SPARED, graceEndNanos));
    } else if (old.alive() && !rules.forgetAfter().isZero()) {
      known.put(id, old.as(Standing.DEAD, now + rules.forgetAfter().toNanos()));
      healthChanged = true;
    } else {
      forget(id);
    }
  }

  private void forget(String id) {
    if (known.remove(id) != null) {
      listChanged = true;
      healthChanged = true;
    }
  }

  private static Throwable describe(NavigableMap<String, Throwable> unreadable) {
    return new IOException(
        "The heartbeat store holds %d unreadable value(s), such as that of %s"
            .formatted(unreadable.size(), Checks.quote(unreadable.firstKey())),
        unreadable.firstEntry().getValue());
  }
}
