package io.fairlead.sticky;

import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicLongFieldUpdater;

/**
 * An entry that expires when it is left unused. Renewing and expiring are both a CAS on one field,
 * so once any thread has seen the entry expired, no other can renew it.
 */
abstract class IdleExpiringEntry {
  private static final long EXPIRED = Long.MIN_VALUE;
  private static final AtomicLongFieldUpdater<IdleExpiringEntry> USED_AT =
      AtomicLongFieldUpdater.newUpdater(IdleExpiringEntry.class, "usedAt");

  private static final AtomicIntegerFieldUpdater<IdleExpiringEntry> HOLDS =
      AtomicIntegerFieldUpdater.newUpdater(IdleExpiringEntry.class, "holds");

  private volatile long usedAt;

  /** How many open calls are using the entry. It does not expire while any is. */
  private volatile int holds;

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
      boolean live = idle < lifetime || isHeld();
      if (idle <= slack) {
        return true;
      } else if (USED_AT.compareAndSet(this, seen, live ? now : EXPIRED)) {
        return live;
      }
    }
  }

  /** Expires this if it is due, and returns whether it has expired. */
  final boolean expire(long now, long lifetime) {
    long seen = usedAt;
    if (seen != EXPIRED && now - seen >= lifetime && !isHeld()) {
      USED_AT.compareAndSet(this, seen, EXPIRED);
    }
    return usedAt == EXPIRED;
  }

  final void hold() {
    HOLDS.incrementAndGet(this);
  }

  /** Ends a hold. Renew the entry first, so that its idle time starts now. */
  final void release() {
    HOLDS.decrementAndGet(this);
  }

  final boolean isHeld() {
    return holds > 0;
  }
}
