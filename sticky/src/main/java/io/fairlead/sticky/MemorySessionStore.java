package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;

import io.fairlead.SessionStore;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * A {@link SessionStore} for one process. It is lock-free, and needs no closing. Writes remove
 * expired sessions a few at a time, and a large store that is full is swept through {@link
 * Time#offload}. When full it refuses new keys with {@link StoreException}, and drops no live
 * session.
 *
 * @param <V> the type of session
 */
public final class MemorySessionStore<V> implements SessionStore<V> {
  /*
   * A session must appear under all its keys at once, which a hash table cannot do without a lock.
   * So the whole store is one immutable tree, replaced by CAS. A read writes only the session's time
   * of use, which all its keys share.
   */

  private static final int SWEPT_PER_KEY_WRITTEN = 3;

  private final AtomicReference<State<V>> state = new AtomicReference<>(new State<>(null, 0, ""));
  private final Throttle fullSweeps = new Throttle(Duration.ofSeconds(1));
  private final KeyHash ranks = new KeyHash(ThreadLocalRandom.current().nextLong());
  private final Layout<V> layout;
  private final Time time;
  private final long origin;
  private final long lifetime;
  private final int maxKeys;
  private final StoreUpkeep cleaning;

  private MemorySessionStore(Builder<V> builder) {
    layout = builder.layout;
    time = builder.time;
    origin = time.nanoTime();
    lifetime = layout.idleTime().toNanos();
    maxKeys = builder.maxKeys;
    cleaning =
        new StoreUpkeep(time) {
          @Override
          void pass() {
            cleanUp();
          }
        };
  }

  /** Returns an empty store with the default settings. */
  public static <V> MemorySessionStore<V> of(Layout<V> layout) {
    return builder(layout).build();
  }

  /** Returns a builder with the default settings. */
  public static <V> Builder<V> builder(Layout<V> layout) {
    return new Builder<>(layout);
  }

  @Override
  public @Nullable V load(String name, String key) {
    String qualified = layout.qualify(name, key);
    while (true) {
      State<V> seen = current();
      Session<V> session = seen.get(qualified);
      if (session == null) {
        return null;
      } else if (session.renew(now(), lifetime, 0)) {
        return session.value;
      } else if (current().get(qualified) == session) {
        return null;
      }
    }
  }

  @Override
  public V loadOrStore(V session) {
    return write(session, /* replace= */ false);
  }

  @Override
  public void store(V session) {
    write(session, /* replace= */ true);
  }

  @Override
  public boolean remove(String name, String key) {
    String qualified = layout.qualify(name, key);
    while (true) {
      State<V> seen = current();
      Session<V> session = seen.get(qualified);
      if (session == null) {
        return false;
      }
      boolean live = session.renew(now(), lifetime, 0);
      if (state.compareAndSet(seen, seen.without(session))) {
        return live;
      }
    }
  }

  /** Returns the number of keys, counting aliases, and expired keys until they are removed. */
  public int size() {
    return current().size;
  }

  /** Removes all expired sessions now, which later writes would do by degrees. */
  public void cleanUp() {
    long now = now();
    KeyTree<Session<V>> tree = current().tree;
    for (var node = KeyTree.after(tree, ""); node != null; node = KeyTree.after(tree, node.key())) {
      Session<V> session = node.value();
      if (session.expire(now, lifetime)) {
        state.updateAndGet(seen -> seen.without(session));
      }
    }
  }

  private V write(V value, boolean replace) {
    List<String> keys = layout.keysOf(value);
    boolean cleaned = false;
    while (true) {
      long now = now();
      State<V> seen = current();
      Session<V> holder = replace ? null : seen.get(keys.get(0));
      if (holder != null && holder.renew(now, lifetime, 0)) {
        return holder.value;
      }
      State<V> swept = sweep(seen, keys.size() * SWEPT_PER_KEY_WRITTEN, now);
      State<V> next = swept.with(new Session<>(value, keys, now), ranks);
      if (next.size <= maxKeys) {
        if (state.compareAndSet(seen, next)) {
          return value;
        }
      } else if (!cleaned && fullSweeps.tryPass(now)) {
        cleaning.start(seen.size);
        cleaned = true;
      } else {
        state.compareAndSet(seen, swept); // so that the next refusal sweeps other keys
        throw new StoreException("The session store is full (maxKeys is " + maxKeys + ")", null);
      }
    }
  }

  private State<V> sweep(State<V> from, int keys, long now) {
    State<V> swept = from;
    String hand = from.hand;
    for (int i = 0; i < keys; i++) {
      KeyTree<Session<V>> node = KeyTree.after(swept.tree, hand);
      hand = node == null ? "" : node.key();
      if (node != null && node.value().expire(now, lifetime)) {
        swept = swept.without(node.value());
      }
    }
    return new State<>(swept.tree, swept.size, hand);
  }

  private State<V> current() {
    return requireNonNull(state.get());
  }

  private long now() {
    return time.nanoTime() - origin;
  }

  @Override
  public String toString() {
    return "MemorySessionStore[" + size() + " of " + maxKeys + " keys]";
  }

  private static final class Session<V> extends IdleExpiringEntry {
    final V value;
    final List<String> keys;

    Session(V value, List<String> keys, long now) {
      super(now);
      this.value = value;
      this.keys = keys;
    }
  }

  /** The sessions by key, and the {@code hand}: the last key that the sweep has looked at. */
  private record State<V>(@Nullable KeyTree<Session<V>> tree, int size, String hand) {
    @Nullable Session<V> get(String key) {
      return KeyTree.get(tree, key);
    }

    State<V> with(Session<V> session, KeyHash ranks) {
      KeyTree<Session<V>> changed = tree;
      int count = size;
      for (String key : session.keys) {
        count += get(key) == null ? 1 : 0;
        changed = KeyTree.put(changed, key, ranks.of(key), session);
      }
      return new State<>(changed, count, hand);
    }

    State<V> without(Session<V> session) {
      KeyTree<Session<V>> changed = tree;
      int count = size;
      for (String key : session.keys) {
        if (get(key) == session) {
          count--;
          changed = KeyTree.remove(changed, key);
        }
      }
      return new State<>(changed, count, hand);
    }
  }

  /**
   * Builds any number of stores. Not thread-safe.
   *
   * @param <V> the type of session
   */
  public static final class Builder<V> {
    private final Layout<V> layout;
    private int maxKeys = 2_000_000;
    private Time time = Time.system();

    private Builder(Layout<V> layout) {
      this.layout = requireNonNull(layout, "layout");
    }

    /** Sets how many keys the store holds, aliases included: 2,000,000 by default. */
    public Builder<V> maxKeys(int maxKeys) {
      this.maxKeys = Checks.inRange("maxKeys", maxKeys, 1, 500_000_000);
      return this;
    }

    /** Sets the clock, which is real by default. */
    public Builder<V> time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Returns an empty store. */
    public MemorySessionStore<V> build() {
      return new MemorySessionStore<>(this);
    }
  }
}
