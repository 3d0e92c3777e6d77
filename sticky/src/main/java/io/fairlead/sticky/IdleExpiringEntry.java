package io.fairlead.sticky;

import java.util.concurrent.atomic.AtomicLongFieldUpdater;

/**
 * Something that expires when it is left unused. Renewing and expiring race on one field, so
 * whichever wins holds for everyone: what one thread has seen expired, no other can renew.
 */
abstract class IdleExpiringEntry {
  private static final long EXPIRED = Long.MIN_VALUE;
  private static final AtomicLongFieldUpdater<IdleExpiringEntry> USED_AT =
      AtomicLongFieldUpdater.newUpdater(IdleExpiringEntry.class, "usedAt");

  private volatile long usedAt;

  IdleExpiringEntry(long now) {
    usedAt = now;
  }

  /**
   * Notes a use, and returns false if it came too late.
   *
   * @param now nanoseconds since the store was made
   * @param lifetime how long after the last noted use it expires
   * @param slack how soon after the last noted use another is not worth a write
   */
  final boolean renew(long now, long lifetime, long slack) {
    while (true) {
      long seen = usedAt;
      if (seen == EXPIRED) {
        return false;
      }
      long idle = now - seen;
      if (idle <= slack) {
        return true;
      } else if (USED_AT.compareAndSet(this, seen, idle < lifetime ? now : EXPIRED)) {
        return idle < lifetime;
      }
    }
  }

  /** Expires this if it is due, and returns whether it has expired. */
  final boolean expire(long now, long lifetime) {
    long seen = usedAt;
    if (seen != EXPIRED && now - seen >= lifetime) {
      USED_AT.compareAndSet(this, seen, EXPIRED);
    }
    return usedAt == EXPIRED;
  }
}
