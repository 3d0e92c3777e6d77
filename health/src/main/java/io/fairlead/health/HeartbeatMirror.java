package io.fairlead.health;

import io.fairlead.ConnectivityState;
import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Server;
import io.fairlead.health.HeartbeatOutages.WriteProbe;
import io.fairlead.health.HeartbeatRecord.Standing;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A registry's local copy of its store, from which it decides which servers are alive.
 *
 * <p>The goal is that a server is held out for its own silence, and never for a fault of the store.
 * Marking every missing server dead would be simpler, but one outage of the store would then empty
 * the pool and move every sticky key.
 *
 * <p>A store shows that a server is missing, but not why. Each read says how long every server has
 * left, and the mirror uses that to sort a missing server into one of three cases:
 *
 * <ul>
 *   <li>It went before its expiry. It has left, and is unlisted at once.
 *   <li>It expired. It is dead: held out, and forgotten later.
 *   <li>The store may be at fault, because it has lost its data, has refused this server's beat, or
 *       has had an outage as {@link HeartbeatOutages} judges it. The server is spared: it counts as
 *       alive until a deadline, which gives it time to beat again.
 * </ul>
 *
 * <p>Only a successful read changes a verdict. A spared server's deadline is extended by the time
 * that the store spends in outages, and by nothing else but the server's own attempts to beat. So a
 * store that fails now and then delays a death, but cannot hide it for ever.
 *
 * <p>Any thread may call {@link #tell} and {@link #size}. The rest runs in the registry's queue.
 */
final class HeartbeatMirror<S extends Server> {
  private final HeartbeatRules rules;
  private final long lifetimeNanos;
  private final HeartbeatOutages outages;
  private final boolean beatBeforeLoading;
  private final Map<String, HeartbeatRecord<S>> byId = new ConcurrentHashMap<>();

  /** The same records in order of id, so that making a list needs no sort. */
  private final NavigableMap<String, HeartbeatRecord<S>> sorted = new TreeMap<>();

  /** Ids that this registry wrote during the read under way, which may not show those writes. */
  private Set<String> written = new HashSet<>();

  private Changes changes = new Changes();
  private long reads;
  private volatile boolean loaded;
  private volatile @Nullable Throwable readError;

  /** What was amiss at the last good read, or in a write since. */
  private @Nullable Throwable warning;

  /** What the audience has yet to hear. */
  static final class Changes {
    final Set<String> healthOf = new LinkedHashSet<>();
    boolean everyHealth;
    boolean list;
  }

  /**
   * @param beatBeforeLoading whether this registry has already written beats, in which case the
   *     servers of the first read are presumed to beat through it
   */
  HeartbeatMirror(HeartbeatRules rules, boolean beatBeforeLoading) {
    this.rules = rules;
    this.beatBeforeLoading = beatBeforeLoading;
    this.lifetimeNanos = rules.deadAfter().toNanos();
    this.outages = new HeartbeatOutages(lifetimeNanos, rules.time().nanoTime());
  }

  int size() {
    return byId.size();
  }

  /** Returns whether a read has succeeded. */
  boolean isLoaded() {
    return loaded;
  }

  /** Returns what is wrong with the store, if anything. */
  @Nullable Throwable error() {
    return readError != null || !loaded ? readError : warning;
  }

  Changes takeChanges() {
    Changes taken = changes;
    changes = new Changes();
    return taken;
  }

  void tell(ChangeReporter reporter) {
    HeartbeatRecord<S> known = byId.get(reporter.id);
    if (known != null && known.isAlive()) {
      reporter.tell(ConnectivityState.READY, "");
    } else if (known != null) {
      reporter.tell(ConnectivityState.TRANSIENT_FAILURE, "its heartbeat has expired");
    } else if (loaded) {
      reporter.tell(ConnectivityState.TRANSIENT_FAILURE, "not registered");
    } else if (readError == null) {
      reporter.tell(ConnectivityState.CONNECTING, "the store has not been read yet");
    } else {
      reporter.tell(ConnectivityState.TRANSIENT_FAILURE, "the store cannot be read");
    }
  }

  List<S> live() {
    return sorted.values().stream()
        .filter(HeartbeatRecord::isAlive)
        .map(HeartbeatRecord::server)
        .toList();
  }

  /** Returns the live servers, and as many dead ones as a balancer has room for. */
  List<S> listed() {
    int most = HeartbeatRules.MOST_SERVERS;
    int roomForDead = sorted.size() <= most ? most : most - live().size();
    var servers = new ArrayList<S>(sorted.size());
    for (HeartbeatRecord<S> known : sorted.values()) {
      if (servers.size() < most && (known.isAlive() || roomForDead-- > 0)) {
        servers.add(known.server());
      }
    }
    return Collections.unmodifiableList(servers);
  }

  /** Returns the nanoseconds until a read may next find a change that is only due to time. */
  long nanosUntilDue(long now) {
    return outages.writesAreDown()
        ? Long.MAX_VALUE
        : byId.values().stream()
            .mapToLong(known -> known.dueNanos - now)
            .filter(left -> left > 0)
            .min()
            .orElse(Long.MAX_VALUE);
  }

  /** Returns whether the next read should also ask the store if it takes writes. */
  boolean needsWriteProbe(long now) {
    return loaded
        && (outages.hasWriteFailed()
            || byId.values().stream().allMatch(known -> !known.isAlive() || known.isLate(now)));
  }

  void onBeat(S server, long sentNanos) {
    long now = rules.time().nanoTime();
    written.add(server.id());
    outages.onBeatStored();
    store(server, sentNanos + lifetimeNanos, now).noteBeat(lifetimeNanos, now, false);
  }

  /** A beat that the store refuses still shows that its server is alive. */
  void onBeatFailed(String id, long sentNanos, Throwable error) {
    onWriteFailed(error);
    HeartbeatRecord<S> known = byId.get(id);
    if (known != null) {
      known.vouchedUntilNanos = sentNanos + lifetimeNanos;
    }
  }

  void onWriteFailed(Throwable error) {
    // Only a read ends a warning, so writes that fail and succeed by turns do not flood the log.
    if (warning == null) {
      warning = error;
    }
    outages.onWriteFailed(error, rules.time().nanoTime());
  }

  void onLeave(String id) {
    written.add(id);
    forget(id);
  }

  void onReadStarted() {
    written = new HashSet<>();
  }

  void onReadFailed(Throwable failure, long startNanos) {
    outages.onReadFailed(startNanos);
    changes.everyHealth |= !loaded;
    readError = failure;
  }

  void onRead(List<Entry<S>> entries, WriteProbe probe, long startNanos) {
    long now = rules.time().nanoTime();
    reads++;
    var unreadable = new TreeMap<String, Throwable>();
    for (Entry<S> entry : entries) {
      if (!written.contains(entry.id())) {
        take(entry, startNanos, now).ifPresent(fault -> unreadable.put(entry.id(), fault));
      }
    }
    judge(entries, probe, startNanos, now);

    changes.list |= !loaded;
    changes.everyHealth |= !loaded;
    loaded = true;
    readError = null;
    warning = outages.refusal() != null ? outages.refusal() : outages.doubt();
    if (warning == null && !unreadable.isEmpty()) {
      warning = describe(unreadable);
    }
  }

  /** Applies {@code entry}, or returns why it is no use and keeps what was known. */
  private Optional<Throwable> take(Entry<S> entry, long startNanos, long now) {
    Optional<Throwable> fault = entry.error();
    HeartbeatRecord<S> known = byId.get(entry.id());
    try {
      if (fault.isEmpty()) {
        long remaining = entry.remaining().toNanos();
        boolean isNew = known == null;
        known = store(entry.server().orElseThrow(), startNanos + remaining, now);
        if (isNew) {
          known.noteBeat(Math.max(remaining, lifetimeNanos), now, loaded || !beatBeforeLoading);
        }
        known.noteRemaining(remaining, startNanos, now);
      }
    } catch (RuntimeException e) {
      fault = Optional.of(e);
    }
    if (known != null) {
      known.seenInRead = reads;
      if (fault.isPresent() && known.isAlive()) {
        // Its expiry is unknown now, so if it goes, that must not be taken for leaving.
        known.set(Standing.STORED, startNanos);
      }
    }
    return fault;
  }

  private HeartbeatRecord<S> store(S server, long expiryNanos, long now) {
    HeartbeatRecord<S> known = byId.get(server.id());
    if (known == null) {
      known = new HeartbeatRecord<>(server, now);
      byId.put(known.id, known);
      sorted.put(known.id, known);
      changes.list = true;
      changes.healthOf.add(known.id);
    } else {
      changes.list |= known.update(server);
      if (!known.isAlive()) {
        changes.healthOf.add(known.id);
      }
    }
    known.set(Standing.STORED, expiryNanos);
    return known;
  }

  /** Decides the fate of each server that the read did not show. */
  private void judge(List<Entry<S>> entries, WriteProbe probe, long startNanos, long now) {
    var goneEarly = new ArrayList<HeartbeatRecord<S>>();
    var others = new ArrayList<HeartbeatRecord<S>>();
    for (HeartbeatRecord<S> known : byId.values()) {
      if (known.seenInRead != reads && !written.contains(known.id)) {
        boolean early = known.standing == Standing.STORED && known.dueNanos - now > 0;
        (early ? goneEarly : others).add(known);
      }
    }
    boolean wiped = looksWiped(entries, goneEarly.size(), startNanos);
    if (!wiped) {
      goneEarly.forEach(known -> forget(known.id));
    }
    boolean anyExpired = others.stream().anyMatch(known -> known.standing == Standing.STORED);
    long outageNanos = outages.onRead(byId.values(), anyExpired, probe, startNanos, now);
    if (wiped) {
      goneEarly.forEach(known -> spareAfterWipe(known, now));
    }
    for (HeartbeatRecord<S> known : others) {
      if (wiped && known.standing == Standing.STORED) {
        spareAfterWipe(known, now);
      } else {
        onAbsent(known, outageNanos, now);
      }
    }
  }

  /**
   * Returns whether the store has more likely lost its data than seen servers leave. That is so if
   * it holds no beat from before the last good read, and either reads have failed since or most
   * servers have gone early.
   */
  private boolean looksWiped(List<Entry<S>> entries, int goneEarly, long startNanos) {
    if (goneEarly == 0) {
      return false;
    }
    Duration leftOfAnOldBeat = rules.deadAfter().minusNanos(startNanos - outages.lastReadNanos());
    long alive = byId.values().stream().filter(HeartbeatRecord::isAlive).count();
    return ((goneEarly > 1 && 2L * goneEarly > alive) || outages.hasReadFailed())
        && entries.stream().allMatch(entry -> entry.remaining().compareTo(leftOfAnOldBeat) > 0);
  }

  private void spareAfterWipe(HeartbeatRecord<S> known, long now) {
    known.set(Standing.SPARED, now + lifetimeNanos);
    known.beatsElsewhere = false; // it may have left, so its silence is no sign of an outage
  }

  private void onAbsent(HeartbeatRecord<S> known, long outageNanos, long now) {
    long left =
        switch (known.standing) {
          case STORED -> outages.graceEndNanos() - now;
          case SPARED -> Math.min(known.dueNanos - now + outageNanos, lifetimeNanos);
          case DEAD -> known.dueNanos - now;
        };
    if (known.isAlive()) {
      left = Math.max(left, known.vouchedUntilNanos - now);
    }
    if (left > 0) {
      known.set(known.isAlive() ? Standing.SPARED : Standing.DEAD, now + left);
    } else if (known.isAlive() && !rules.forgetAfter().isZero()) {
      known.set(Standing.DEAD, now + rules.forgetAfter().toNanos());
      changes.healthOf.add(known.id);
    } else {
      forget(known.id);
    }
  }

  private void forget(String id) {
    if (byId.remove(id) != null) {
      sorted.remove(id);
      changes.list = true;
      changes.healthOf.add(id);
    }
  }

  private static Throwable describe(NavigableMap<String, Throwable> unreadable) {
    return new IOException(
        "The heartbeat store holds %d unreadable value(s), such as that of %s"
            .formatted(unreadable.size(), Checks.quote(unreadable.firstKey())),
        unreadable.firstEntry().getValue());
  }
}
