package io.fairlead.sticky;

/** A key and its server. A move makes a new pin, so pins are compared by identity. */
final class Pin extends IdleExpiringEntry {
  final int hash;
  final String key;
  final String id;

  /** The index's round at the last use, by which pins are chosen for eviction. */
  volatile int round;

  Pin(int hash, String key, String id, long now, int round) {
    super(now);
    this.hash = hash;
    this.key = key;
    this.id = id;
    this.round = round;
  }

  boolean isFor(int hash, String key) {
    return this.hash == hash && this.key.equals(key);
  }
}
