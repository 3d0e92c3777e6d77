package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A {@link StickyIndex} for one process. It is lock-free, allocates nothing on a hit, and needs no
 * closing. Claims do the upkeep a little at a time, and a large table is resized through {@link
 * Time#offload}.
 *
 * <p>By default it holds 1,000,000 pins, which never expire, and when full evicts long-idle ones.
 * Its {@link #counters} are {@code pins} and {@code evictions}; an expiry is no eviction.
 */
public final class MemoryStickyIndex implements StickyIndex {
  /*
   * A hit should write nothing, so a pin's use is recorded only roughly.
   *
   * For expiry, a use within `slack` of the last recorded one is not recorded, and every pin lives
   * `slack` longer to make up for it.
   *
   * For eviction, time is counted in rounds. A round is a sixteenth of the capacity in claims, so rounds
   * tell old pins from new ones however fast the index fills. A hand moves over the table, and the oldest
   * of the few pins under it is evicted. An exact LRU list would need a write, and a lock, on every hit.
   */

  private static final Logger logger = LoggerFactory.getLogger(MemoryStickyIndex.class);
  private static final int LONGEST_UNCHECKED_KEY = 4096;
  private static final int ROUNDS_PER_FILL = 16;
  private static final int PINS_PER_SAMPLE = 16;
  private static final int BUCKETS_SWEPT_PER_CLAIM = 8;
  private static final long MOST_SLACK_NANOS = Duration.ofSeconds(1).toNanos();

  private final PinTable table = new PinTable();
  private final KeyHash keyHash;
  private final Time time;
  private final long origin;
  private final long lifetime;
  private final long slack;
  private final int maxKeys;
  private final boolean refusesWhenFull;
  private final boolean warns;

  private final Throttle warnings = new Throttle(Duration.ofMinutes(1));
  private final Throttle fullSweeps = new Throttle(Duration.ofSeconds(1));
  private final AtomicInteger size = new AtomicInteger();
  private final AtomicInteger hand = new AtomicInteger();
  private final AtomicLong claims = new AtomicLong();
  private final AtomicLong evictions = new AtomicLong();
  private final StoreUpkeep cleaning;
  private final StoreUpkeep resizing;
  private volatile int round;

  private MemoryStickyIndex(Builder builder, boolean warns) {
    keyHash =
        new KeyHash(builder.seed == null ? ThreadLocalRandom.current().nextLong() : builder.seed);
    time = builder.time;
    origin = time.nanoTime();
    cleaning =
        new StoreUpkeep(time) {
          @Override
          void pass() {
            cleanUp();
          }
        };
    resizing =
        new StoreUpkeep(time) {
          @Override
          void pass() {
            table.fit(size());
          }
        };
    slack = Math.min(builder.idleNanos / 100, MOST_SLACK_NANOS);
    lifetime = builder.idleNanos + slack;
    maxKeys = builder.maxKeys;
    refusesWhenFull = builder.refusesWhenFull;
    this.warns = warns;
  }

  /** Returns an empty index with the default settings. */
  public static MemoryStickyIndex ofDefaults() {
    return builder().build();
  }

  /** Returns a builder with the default settings. */
  public static Builder builder() {
    return new Builder();
  }

  /** Returns an index of copies, whose eviction is no cause for a warning. */
  static MemoryStickyIndex cacheOf(int maxKeys) {
    return new MemoryStickyIndex(builder().maxKeys(maxKeys), /* warns= */ false);
  }

  @Override
  public @Nullable String get(String key) {
    Pin pin = use(hash(key), key);
    if (pin == null) {
      Checks.key(key); // a key that is found was checked when it was claimed
      return null;
    }
    return pin.id;
  }

  @Override
  public CompletableFuture<@Nullable String> getAsync(String key) {
    return completedFuture(get(key));
  }

  @Override
  public CompletableFuture<@Nullable String> compareAndExchangeAsync(
      String key, @Nullable String expected, @Nullable String next) {
    try {
      return completedFuture(compareAndExchange(key, expected, next));
    } catch (StoreException full) {
      return CompletableFuture.failedFuture(full);
    }
  }

  @Nullable String compareAndExchange(
      String key, @Nullable String expected, @Nullable String next) {
    int hash = hash(Checks.key(key));
    while (true) {
      Pin pin = use(hash, key);
      String found = pin == null ? null : pin.id;
      if (!Objects.equals(found, expected) || Objects.equals(found, next)) {
        return found;
      } else if (next != null) {
        var fresh = new Pin(hash, key, next, now(), round);
        if (pin == null ? add(fresh) : table.replace(hash, key, pin, fresh)) {
          return found;
        }
      } else if (remove(requireNonNull(pin))) {
        fitTable();
        return found;
      }
    }
  }

  @Override
  public boolean expiresPins() {
    return lifetime != 0;
  }

  /** {@inheritDoc} A full index evicts a held pin only if it finds no other. */
  @Override
  public Runnable hold(String key) {
    Pin pin = use(hash(key), key);
    if (pin == null) {
      return () -> {};
    }
    pin.hold();
    return () -> {
      pin.renew(now(), lifetime, slack);
      pin.round = round;
      pin.release();
    };
  }

  /** Returns the number of pins, counting expired ones until they are {@link #cleanUp removed}. */
  public int size() {
    return size.get();
  }

  /** Removes all expired pins now, which later claims would do by degrees. */
  public void cleanUp() {
    removeExpired(0, table.width());
    table.fit(size());
  }

  /** Removes the pins to servers whose id passes {@code test}, and returns how many. */
  public long sweep(Predicate<String> test) {
    long cleared = 0;
    for (Pin pin : table.pins()) {
      cleared += test.test(pin.id) && remove(pin) ? 1 : 0;
    }
    table.fit(size());
    return cleared;
  }

  @Override
  public Map<String, Long> counters() {
    return Map.of("pins", (long) size(), "evictions", evictions.get());
  }

  private int hash(String key) {
    return keyHash.of(key.length() > LONGEST_UNCHECKED_KEY ? Checks.key(key) : key);
  }

  private long now() {
    return lifetime == 0 ? 0 : time.nanoTime() - origin;
  }

  /** Returns the live pin of {@code key}, and notes its use. */
  private @Nullable Pin use(int hash, String key) {
    long now = now();
    for (Pin pin; (pin = table.find(hash, key)) != null; remove(pin)) {
      if (pin.renew(now, lifetime, slack)) {
        int current = round;
        if (pin.round != current) {
          pin.round = current;
        }
        return pin;
      }
    }
    return null;
  }

  /** Adds {@code pin}, and returns false if its key has gained another. */
  private boolean add(Pin pin) {
    if (refusesWhenFull && !reserve()) {
      if (table.find(pin.hash, pin.key) != null) {
        return false;
      }
      throw new StoreException("The sticky index is full (maxKeys is " + maxKeys + ")", null);
    }
    boolean added = table.replace(pin.hash, pin.key, null, pin);
    if (added != refusesWhenFull) {
      size.addAndGet(added ? 1 : -1); // count the pin, or give back its reservation
    }
    if (added) {
      upkeepAfter(pin);
    }
    return added;
  }

  private boolean reserve() {
    if (lifetime != 0 && size() == maxKeys && fullSweeps.tryPass(now())) {
      cleaning.start(size());
    }
    return size.getAndUpdate(count -> Math.min(count + 1, maxKeys)) < maxKeys;
  }

  private void upkeepAfter(Pin newest) {
    long claim = claims.incrementAndGet();
    int roundLength = Math.max(1, maxKeys / ROUNDS_PER_FILL);
    if (claim % roundLength == 0) {
      round = (int) (claim / roundLength);
    }
    removeExpired((int) claim * BUCKETS_SWEPT_PER_CLAIM, BUCKETS_SWEPT_PER_CLAIM);
    for (Pin victim; size() > maxKeys && (victim = chooseVictim(newest)) != null; ) {
      if (remove(victim) && !hasExpired(victim, now())) {
        onEviction();
      }
    }
    fitTable();
  }

  private void fitTable() {
    if (!table.fits(size())) {
      resizing.start(table.width());
    }
  }

  private void removeExpired(int firstBucket, int buckets) {
    long now = now();
    for (int i = 0; lifetime != 0 && i < buckets; i++) {
      for (Pin pin : table.bucketAt(firstBucket + i)) {
        if (hasExpired(pin, now)) {
          remove(pin);
        }
      }
    }
  }

  private @Nullable Pin chooseVictim(Pin spared) {
    Pin oldest = null;
    long now = now();
    int start = hand.get();
    int buckets = 0;
    for (int seen = 0; seen < PINS_PER_SAMPLE && buckets < table.width(); buckets++) {
      for (Pin pin : table.bucketAt(start + buckets)) {
        seen++;
        if (hasExpired(pin, now)) {
          return pin;
        } else if (pin != spared && (oldest == null || isIdler(pin, oldest))) {
          oldest = pin;
        }
      }
    }
    hand.addAndGet(buckets);
    return oldest;
  }

  private static boolean isIdler(Pin pin, Pin other) {
    return pin.isHeld() == other.isHeld() ? pin.round - other.round < 0 : other.isHeld();
  }

  private boolean hasExpired(Pin pin, long now) {
    return lifetime != 0 && pin.expire(now, lifetime);
  }

  private boolean remove(Pin pin) {
    boolean removed = table.replace(pin.hash, pin.key, pin, null);
    if (removed) {
      size.decrementAndGet();
    }
    return removed;
  }

  private void onEviction() {
    long total = evictions.incrementAndGet();
    if (warns && warnings.tryPass(time.nanoTime() - origin)) {
      time.offload(
          () ->
              logger.warn(
                  "The sticky index is full (maxKeys is {}) and has evicted {} pins, whose keys may"
                      + " change server. Raise maxKeys or set an idleTime.",
                  maxKeys,
                  total));
    }
  }

  @Override
  public String toString() {
    return "MemoryStickyIndex[" + size() + " of " + maxKeys + " pins]";
  }

  /** Builds any number of indexes. Not thread-safe. */
  public static final class Builder {
    private int maxKeys = 1_000_000;
    private long idleNanos;
    private boolean refusesWhenFull;
    private Time time = Time.system();
    private @Nullable Long seed;

    private Builder() {}

    /** Sets how many pins the index holds: from 1 to 500,000,000, and 1,000,000 by default. */
    public Builder maxKeys(int maxKeys) {
      this.maxKeys = Checks.inRange("maxKeys", maxKeys, 1, 500_000_000);
      return this;
    }

    /**
     * Expires a pin once it has been unused for {@code idleTime}: never sooner, and later by at
     * most 1% or a second, whichever is less. By default pins do not expire.
     */
    public Builder idleTime(Duration idleTime) {
      idleNanos = Checks.positive("idleTime", idleTime).toNanos();
      return this;
    }

    /**
     * Makes a full index refuse new keys with {@link StoreException}, instead of evicting. Claims
     * that are under way count towards the limit.
     */
    public Builder refuseWhenFull() {
      refusesWhenFull = true;
      return this;
    }

    /** Sets the clock, which is real by default. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Makes evictions repeatable, for tests. Whoever knows the seed can make keys collide. */
    public Builder seed(long seed) {
      this.seed = seed;
      return this;
    }

    /** Returns an empty index. */
    public MemoryStickyIndex build() {
      return new MemoryStickyIndex(this, /* warns= */ true);
    }
  }
}
