package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Leases that were started when an instance was chosen, for calls that have yet to start.
 * Thread-safe and lock-free, but for setting a timer.
 *
 * <p>Only a choice can wait for a limit or pass over a full server, so under a limit the lease must
 * start there. Spring may start the call with another request object, so a call takes the oldest
 * lease on its server, whoever it was for. A choice may also never become a call, so a lease that
 * nobody takes is cancelled after a second.
 */
final class Reservations {
  private static final Duration LIFETIME = Duration.ofSeconds(1);

  private final ConcurrentNavigableMap<Key, Lease<Endpoint>> leases = new ConcurrentSkipListMap<>();
  private final AtomicLong tickets = new AtomicLong();
  private final Time time;

  private record Key(String id, long ticket) implements Comparable<Key> {
    @Override
    public int compareTo(Key other) {
      int byId = id.compareTo(other.id);
      return byId != 0 ? byId : Long.compare(ticket, other.ticket);
    }
  }

  Reservations(Time time) {
    this.time = time;
  }

  void add(Lease<Endpoint> lease) {
    var key = new Key(lease.server().id(), tickets.getAndIncrement());
    leases.put(key, lease);
    Time.Timer expiry =
        time.schedule(
            LIFETIME,
            () -> {
              if (leases.remove(key) != null) {
                lease.cancel();
              }
            });
    lease.whenEnded(expiry::cancel);
  }

  /** Returns a lease on the server {@code id}, or null if none is waiting. */
  @Nullable Lease<Endpoint> take(String id) {
    if (leases.isEmpty()) {
      return null;
    }
    Map.Entry<Key, Lease<Endpoint>> oldest =
        leases.subMap(new Key(id, 0), new Key(id, Long.MAX_VALUE)).pollFirstEntry();
    return oldest == null ? null : oldest.getValue();
  }
}
