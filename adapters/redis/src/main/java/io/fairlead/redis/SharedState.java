package io.fairlead.redis;

import static java.util.Objects.requireNonNull;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * Pins, sessions and heartbeats, kept in memory or in Redis as a URI or settings say.
 *
 * <pre>{@code
 * SharedState state = SharedState.of("redis://:password@127.0.0.1:6379/0");
 * Heartbeats<Endpoint> registry = Heartbeats.builder().build(state.heartbeats(Codec.endpoints()));
 * Router<Endpoint> sticky =
 *     StickyRouter.builder().refreshWith(registry::refresh).build(balancer, state.index());
 * }</pre>
 *
 * <p>Thread-safe. All its stores share one connection, which is opened on first use and again after
 * an outage. Their futures complete on that connection's thread: attach blocking work, a blocking
 * call to a store included, with an executor. No message of its own holds a password.
 */
public final class SharedState implements AutoCloseable {
  private final Map<String, Layout<?>> layouts = new HashMap<>();
  private final StoreFactory backend;

  private SharedState(StoreFactory backend) {
    this.backend = backend;
  }

  /** Returns the state at {@code uri}, as {@link #builder(String)} reads it, with the defaults. */
  public static SharedState of(String uri) {
    return builder(uri).build();
  }

  /**
   * Returns the state that the {@linkplain #srsBuilder SRS proxy's settings} in the environment
   * describe, under that proxy's prefix.
   */
  public static SharedState fromSrsEnvironment() {
    return srsBuilder(System.getenv()).build();
  }

  /**
   * Returns a builder for the state at {@code uri}, with the prefix {@code fairlead}. Surrounding
   * spaces and quotes, and the case of the scheme and hosts, do not matter.
   *
   * <ul>
   *   <li>{@code memory}, or nothing
   *   <li>{@code redis://[[user]:password@]host[:port][/database]}
   *   <li>{@code redis-sentinel://[[user]:password@]host[:port][,...][/database]#master}
   *   <li>{@code redis-cluster://[[user]:password@]host[:port][,...]}
   * </ul>
   *
   * <p>Write {@code rediss} in place of {@code redis} for TLS.
   *
   * @throws IllegalArgumentException naming the part that is wrong
   */
  public static Builder builder(String uri) {
    return new Builder(RedisLocationParser.parseUri(requireNonNull(uri, "uri")), "fairlead");
  }

  /**
   * Returns a builder for the state that the SRS proxy's settings describe, with that proxy's
   * prefix {@code srs-proxy}. They are {@code PROXY_LOAD_BALANCER_TYPE} ({@code memory}, the
   * default, or {@code redis}), {@code PROXY_REDIS_HOST} (127.0.0.1), {@code PROXY_REDIS_PORT}
   * (6379), {@code PROXY_REDIS_PASSWORD} and {@code PROXY_REDIS_DB} (0). Surrounding spaces and
   * quotes are dropped, and an empty value counts as unset.
   *
   * <p>To reach the same data by {@linkplain #builder(String) URI}, set that {@linkplain
   * Builder#prefix prefix}.
   *
   * @throws IllegalArgumentException naming the setting that is wrong
   */
  public static Builder srsBuilder(Map<String, String> settings) {
    return new Builder(RedisLocationParser.parseSettings(settings), "srs-proxy");
  }

  /** Returns the pins. */
  public StickyIndex index() {
    return backend.index();
  }

  /**
   * Returns the sessions of {@code layout}. Give each type of session key names of its own, and ask
   * for it with the same layout each time. In memory the codec is not used.
   *
   * @throws IllegalArgumentException if a key is called {@code server}, {@code url} or {@code
   *     left}, or shares its name with a key of an earlier layout that has other names or another
   *     idle time
   */
  public <V> SessionStore<V> sessions(Layout<V> layout, Codec<V> codec) {
    if (!Collections.disjoint(layout.names(), KeySpace.RESERVED)) {
      throw new IllegalArgumentException(
          "A session's keys may not be called "
              + KeySpace.RESERVED
              + ", but were "
              + layout.names());
    }
    requireNonNull(codec, "codec");
    reserveNames(layout);
    return backend.sessions(layout, codec);
  }

  /** Redis could give two views of the same keys, but memory could not, and both must act alike. */
  private void reserveNames(Layout<?> layout) {
    synchronized (layouts) {
      for (String name : layout.names()) {
        Layout<?> owner = layouts.getOrDefault(name, layout);
        if (!owner.names().equals(layout.names()) || !owner.idleTime().equals(layout.idleTime())) {
          throw new IllegalArgumentException(
              "The key name %s belongs to the layout %s with idle time %s, so it cannot be in %s with %s"
                  .formatted(
                      Checks.quote(name),
                      owner.names(),
                      owner.idleTime(),
                      layout.names(),
                      layout.idleTime()));
        }
      }
      layout.names().forEach(name -> layouts.putIfAbsent(name, layout));
    }
  }

  /** Returns the store for a heartbeat registry. In memory the codec is not used. */
  public <S extends Server> HeartbeatStore<S> heartbeats(Codec<S> codec) {
    return backend.heartbeats(requireNonNull(codec, "codec"));
  }

  /**
   * Removes the pins to servers that are not registered and whose id passes {@code isLongDead}, and
   * returns how many. It blocks the caller, but not Redis, which it asks for 500 keys at a time. A
   * pin that moves meanwhile is kept.
   *
   * @throws StoreException if Redis fails; sweeping again is safe
   */
  public long sweep(Predicate<String> isLongDead) {
    return backend.sweep(requireNonNull(isLongDead, "isLongDead"));
  }

  /**
   * Connects now and waits for an answer, so that a wrong address or password shows at start-up.
   *
   * @throws StoreException if Redis fails; the next use tries again
   */
  public void connect() {
    backend.connect();
  }

  /** Closes the connection, after which Redis stores fail. What is stored stays. Idempotent. */
  @Override
  public void close() {
    backend.close();
  }

  /** Says where the state is kept, without credentials. */
  @Override
  public String toString() {
    return "SharedState[" + backend + "]";
  }

  /** Builds any number of states. Memory ignores what concerns only Redis. Not thread-safe. */
  public static final class Builder {
    private final @Nullable RedisLocation location;
    private KeySpace keys;
    private Duration timeout = Duration.ofSeconds(2);
    private @Nullable Duration pinIdleTime;
    private String sentinelPassword = "";
    private @Nullable TrustManagerFactory trust;
    private @Nullable KeyManagerFactory identity;
    private Time time = Time.system();

    private Builder(@Nullable RedisLocation location, String prefix) {
      this.location = location;
      this.keys = new KeySpace(prefix);
    }

    /**
     * Sets what every Redis key starts with: 1 to 128 ASCII letters, digits and {@code _.:-}. Give
     * each pool of servers a prefix of its own.
     */
    public Builder prefix(String prefix) {
      keys = new KeySpace(requireNonNull(prefix, "prefix"));
      return this;
    }

    /**
     * Sets how long a command may take, and a wait for a connection: at most 1 h, 2 s by default.
     */
    public Builder timeout(Duration timeout) {
      if (Checks.positive("timeout", timeout).compareTo(Duration.ofHours(1)) > 0) {
        throw new IllegalArgumentException("timeout must be at most 1 hour, but was " + timeout);
      }
      this.timeout = Duration.ofMillis(StoreFactory.ceilMillis(timeout));
      return this;
    }

    /**
     * Expires a pin once it has been unused for {@code idleTime}. By default pins do not expire.
     */
    public Builder pinIdleTime(Duration idleTime) {
      pinIdleTime = Checks.positive("pinIdleTime", idleTime);
      return this;
    }

    /** Sets the password of the sentinels themselves. The URI's is the master's. */
    public Builder sentinelPassword(String password) {
      sentinelPassword = requireNonNull(password, "password");
      return this;
    }

    /** Sets whose certificates TLS trusts, in place of the JVM's. Host names are always checked. */
    public Builder trustManager(TrustManagerFactory trust) {
      this.trust = requireNonNull(trust, "trust");
      return this;
    }

    /** Sets the certificate that TLS shows to a server which asks for one. */
    public Builder keyManager(KeyManagerFactory identity) {
      this.identity = requireNonNull(identity, "identity");
      return this;
    }

    /** Sets the clock for what is kept in memory. Redis and its timeouts keep real time. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /**
     * Returns the state. It does no I/O and starts no thread.
     *
     * @throws IllegalStateException if certificates are given for a Redis URI without TLS
     */
    public SharedState build() {
      if (location == null) {
        MemoryStickyIndex.Builder index = MemoryStickyIndex.builder().time(time);
        if (pinIdleTime != null) {
          index.idleTime(pinIdleTime);
        }
        return new SharedState(new StoreFactory.InMemory(index.build(), time));
      } else if (!location.tls() && (trust != null || identity != null)) {
        throw new IllegalStateException("Certificates need a rediss URI, but it was " + location);
      }
      var link =
          new RedisConnection(
              new RedisDialer(location, timeout, sentinelPassword, trust, identity));
      long idleMillis = pinIdleTime == null ? 0 : StoreFactory.ceilMillis(pinIdleTime);
      return new SharedState(
          new StoreFactory.InRedis(link, keys, new RedisStickyIndex(link, keys, idleMillis, time)));
    }
  }
}
