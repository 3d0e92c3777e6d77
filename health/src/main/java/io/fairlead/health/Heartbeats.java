package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.HeartbeatStore;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A registry in which servers register, beat and leave. It is both the source of a balancer's list
 * and a tracker, and is meant to be given as both:
 *
 * <pre>{@code
 * Heartbeats<Endpoint> registry = Heartbeats.ofDefaults();
 * Balancer<Endpoint> balancer = Balancer.builder(policy).health(registry).build();
 * balancer.discover(registry);
 * }</pre>
 *
 * <p>A server that falls silent stays listed but is held out, and is forgotten some time later. One
 * that leaves is unlisted at once. While the store cannot be read or refuses writes, every server
 * keeps its state. Servers get time to beat again after such an outage, after the store loses its
 * data, and when nearly all that beat through other processes fall silent together.
 *
 * <p>Thread-safe, and never blocks. One registry may serve any number of balancers, so it runs on
 * {@linkplain Builder#time a clock of its own}. It reads its store only while it has a subscriber
 * or a watch, and so needs no closing. Futures may complete on the store's threads, a timer's or a
 * worker's: attach blocking work with an executor.
 *
 * @param <S> the type of server. If a store decodes it, give it an {@code equals}, or each read
 *     looks like a change
 */
public final class Heartbeats<S extends Server> implements ServerSource<S>, HealthTracker {
  private static final Logger logger = LoggerFactory.getLogger(Heartbeats.class);

  private final HeartbeatStore<S> store;
  private final HeartbeatRules rules;
  private final HeartbeatFeed<S> feed;
  private final AtomicLong secondOfLastWarning = new AtomicLong(Long.MIN_VALUE);

  private Heartbeats(HeartbeatStore<S> store, HeartbeatRules rules) {
    this.store = requireNonNull(store, "store");
    this.rules = rules;
    this.feed = new HeartbeatFeed<>(store, rules);
  }

  /** Returns an empty registry in memory, with the defaults of {@link Builder}. */
  public static <S extends Server> Heartbeats<S> ofDefaults() {
    return builder().build();
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder() {
    return new Builder();
  }

  /**
   * Returns an empty store in memory, which registries may share. It holds at most 100,000 live
   * servers, and refuses to register more.
   */
  public static <S extends Server> HeartbeatStore<S> memoryStore(Time time) {
    return new MemoryHeartbeatStore<>(requireNonNull(time, "time"));
  }

  /**
   * Registers {@code server}, or renews it with these values. Call it more than twice within the
   * {@linkplain Builder#deadAfter time allowed}: every 30 s suits the default.
   *
   * @return a future that completes once the store has the server and balancers' picks reflect
   *     that. Do not wait for it in a balancer's listener, which holds that balancer up
   * @throws IllegalArgumentException if a balancer would refuse the server
   */
  public CompletableFuture<@Nullable Void> beat(S server) {
    Pool.of(List.of(requireNonNull(server, "server"))); // or one bad server would spoil every list
    long sentNanos = rules.time().nanoTime();
    String id = server.id();
    return write(
        id,
        () -> store.put(server, rules.deadAfter()),
        done -> feed.onBeat(server, sentNanos, done),
        error -> feed.onWriteFailed(mirror -> mirror.onBeatFailed(id, sentNanos, error)));
  }

  /**
   * Unlists the server {@code id}, if it is registered. Calls that are open run on.
   *
   * @return a future as for {@link #beat}
   */
  public CompletableFuture<@Nullable Void> leave(String id) {
    requireNonNull(id, "id");
    return write(
        id,
        () -> store.remove(id),
        done -> feed.onLeave(id, done),
        error -> feed.onWriteFailed(mirror -> mirror.onWriteFailed(error)));
  }

  /**
   * Reads the store now, for what other processes have written. Calls made during a read share the
   * next one.
   *
   * @return the live servers, in order of id, once balancers' picks reflect them; or the store's
   *     error
   */
  public CompletableFuture<List<S>> refresh() {
    return feed.refresh();
  }

  /** {@inheritDoc} The registry's own time is used, not {@code time}. */
  @Override
  public Subscription subscribe(Sink<S> sink, Time time) {
    return feed.subscribe(requireNonNull(sink, "sink"));
  }

  /** {@inheritDoc} A server that is not registered is held out. */
  @Override
  public Watch watch(Server server, Reporter reporter) {
    return feed.watch(new ChangeReporter(server, reporter));
  }

  /** Returns "heartbeats". */
  @Override
  public String name() {
    return "heartbeats";
  }

  private CompletableFuture<@Nullable Void> write(
      String id,
      Supplier<CompletableFuture<@Nullable Void>> operation,
      Consumer<CompletableFuture<@Nullable Void>> onSuccess,
      Consumer<Throwable> onFailure) {
    var done = new CompletableFuture<@Nullable Void>();
    Futures.whenDone(
        rules.bounded(operation),
        (unused, error) -> {
          if (error == null) {
            onSuccess.accept(done);
            return;
          }
          try {
            // An argument that the store rejects says nothing about the store's health.
            if (!(error instanceof IllegalArgumentException)) {
              onFailure.accept(error);
            }
            warn(id, error);
          } finally {
            done.completeExceptionally(error);
          }
        });
    return done;
  }

  /** Logs at most one failure a second, because in an outage every beat of every server fails. */
  private void warn(String id, Throwable error) {
    long second = TimeUnit.NANOSECONDS.toSeconds(rules.time().nanoTime());
    if (secondOfLastWarning.getAndSet(second) != second) {
      logger.warn(
          "Could not write {} to the heartbeat store: {}",
          Checks.quote(id),
          Checks.printable(error.toString()));
    }
  }

  /** Builds {@link Heartbeats}. Not thread-safe. */
  public static final class Builder {
    private static final Duration SHORTEST_LIFETIME = Duration.ofMillis(1);

    private Duration deadAfter = Duration.ofMinutes(5);
    private Duration forgetAfter = Duration.ofMinutes(15);
    private Duration interval = Duration.ofSeconds(1);
    private Duration timeout = Duration.ofSeconds(5);
    private Time time = Time.system();

    private Builder() {}

    /** Sets how long after its last beat a server is dead: at least 1 ms, and 300 s by default. */
    public Builder deadAfter(Duration silence) {
      if (Checks.positive("deadAfter", silence).compareTo(SHORTEST_LIFETIME) < 0) {
        throw new IllegalArgumentException("deadAfter must be at least 1 ms, but was " + silence);
      }
      deadAfter = silence;
      return this;
    }

    /** Sets how long a dead server stays listed, with its counters: 15 minutes by default. */
    public Builder forgetAfter(Duration dead) {
      forgetAfter = Checks.notNegative("forgetAfter", dead);
      return this;
    }

    /**
     * Sets how often the store is read, and so how soon other processes' writes are seen: 1 s by
     * default. This registry's own writes take effect at once.
     */
    public Builder interval(Duration interval) {
      this.interval = Checks.positive("interval", interval);
      return this;
    }

    /**
     * Sets how long the store may take over a read or a write, and then how long balancers may take
     * to apply the result, before a future fails: 5 s by default.
     */
    public Builder timeout(Duration timeout) {
      this.timeout = Checks.positive("timeout", timeout);
      return this;
    }

    /** Sets the clock and timers, which are real by default. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Returns an empty registry in memory. */
    public <S extends Server> Heartbeats<S> build() {
      return build(memoryStore(time));
    }

    /** Returns a registry over {@code store}. It does no I/O and starts no thread. */
    public <S extends Server> Heartbeats<S> build(HeartbeatStore<S> store) {
      // The registry learns when a server expires only from a read made before it does.
      Duration readEvery = Collections.min(List.of(interval, deadAfter));
      return new Heartbeats<>(
          store, new HeartbeatRules(deadAfter, forgetAfter, readEvery, timeout, time));
    }
  }
}
