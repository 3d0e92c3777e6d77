package io.fairlead.redis;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.StickyIndex;
import io.fairlead.Time;
import io.fairlead.health.Heartbeats;
import io.fairlead.sticky.MemorySessionStore;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The two homes of a {@link SharedState}, whose methods these are. */
sealed interface StoreFactory {
  StickyIndex index();

  <V> SessionStore<V> sessions(Layout<V> layout, Codec<V> codec);

  <S extends Server> HeartbeatStore<S> heartbeats(Codec<S> codec);

  long sweep(Predicate<String> test);

  default void connect() {}

  default void close() {}

  /** Rounds up, as Redis takes a lifetime of zero for "now". */
  static long ceilMillis(Duration duration) {
    return duration.plusNanos(999_999).toMillis();
  }

  record InRedis(RedisConnection link, KeySpace keys, RedisStickyIndex index)
      implements StoreFactory {
    @Override
    public <V> SessionStore<V> sessions(Layout<V> layout, Codec<V> codec) {
      return new RedisSessionStore<>(link, keys, layout, codec);
    }

    @Override
    public <S extends Server> HeartbeatStore<S> heartbeats(Codec<S> codec) {
      return new RedisHeartbeatStore<>(link, keys, codec);
    }

    @Override
    public long sweep(Predicate<String> test) {
      return index.sweep(test);
    }

    @Override
    public void connect() {
      Stages.await(link.send(redis -> redis.exists(keys.allServers())));
    }

    @Override
    public void close() {
      link.close();
    }

    @Override
    public String toString() {
      return link + ", prefix " + keys.prefix();
    }
  }

  /** Hands out the same store when asked again, so that it shows the same data as Redis would. */
  final class InMemory implements StoreFactory {
    private final Map<String, SessionStore<?>> sessions = new ConcurrentHashMap<>();
    private final MemoryStickyIndex index;
    private final HeartbeatStore<?> heartbeats;
    private final Time time;

    InMemory(MemoryStickyIndex index, Time time) {
      this.index = index;
      this.heartbeats = Heartbeats.memoryStore(time);
      this.time = time;
    }

    @Override
    public StickyIndex index() {
      return index;
    }

    @Override
    @SuppressWarnings("unchecked") // as in Redis, one name stands for one type
    public <V> SessionStore<V> sessions(Layout<V> layout, Codec<V> codec) {
      return (SessionStore<V>)
          sessions.computeIfAbsent(
              layout.names().get(0), name -> MemorySessionStore.builder(layout).time(time).build());
    }

    @Override
    @SuppressWarnings("unchecked") // as in Redis, one registry holds one type
    public <S extends Server> HeartbeatStore<S> heartbeats(Codec<S> codec) {
      return (HeartbeatStore<S>) heartbeats;
    }

    @Override
    public long sweep(Predicate<String> test) {
      Set<String> registered =
          Stages.await(heartbeats.readAll()).stream()
              .map(entry -> entry.id())
              .collect(Collectors.toSet());
      return index.sweep(id -> !registered.contains(id) && test.test(id));
    }

    @Override
    public String toString() {
      return "memory";
    }
  }
}
