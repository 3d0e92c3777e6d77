package io.fairlead.testkit.system;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/**
 * What a set-up is built on in one run of a {@link SystemSimulation}: the clock, the seed and the
 * fleet. Use it only on the thread of the run.
 *
 * <p>There are 1 to 1,000 servers. Each is in the zone {@code a}, {@code b} or {@code c}, has the
 * priority 0 or 1, and has the metadata {@code side}, which is {@code stable} or {@code canary}.
 */
public final class World {
  private static final Duration ROUND_TRIP = Duration.ofMillis(1);

  final FakeTime time = new FakeTime();
  final List<FleetServer> fleet;
  final List<String> events = new ArrayList<>();
  final List<Runnable> configChanges = new ArrayList<>();
  long recoveryNanos = Duration.ofSeconds(2).toNanos();
  boolean pinsKeys;

  private final Time lateWorkers =
      new Time() {
        @Override
        public long nanoTime() {
          return time.nanoTime();
        }

        @Override
        public Instant now() {
          return time.now();
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
          return time.schedule(delay, task);
        }

        @Override
        public void offload(Runnable task) {
          time.schedule(ROUND_TRIP, task);
        }
      };

  private final long seed;
  private final SplittableRandom streams;
  private final RandomGenerator setUpRandom;
  private final List<Runnable> subscribers = new ArrayList<>();

  World(long seed) {
    this.seed = seed;
    this.streams = new SplittableRandom(seed);
    this.setUpRandom = newRandom();
    this.fleet = FleetServer.drawFleet(newRandom());
  }

  /**
   * Returns the run's clock, which everything in the set-up must use. In half of all runs its
   * workers start a little late, as real ones do.
   */
  public Time time() {
    return seed % 2 == 0 ? time : lateWorkers;
  }

  /** Returns the run's seed, for builders that take one. */
  public long seed() {
    return seed;
  }

  /** Returns a generator for a set-up that draws its own composition. */
  public RandomGenerator random() {
    return setUpRandom;
  }

  /** Returns the source of the listed servers that pass {@code filter}. */
  public ServerSource<Endpoint> source(Predicate<? super Endpoint> filter) {
    requireNonNull(filter, "filter");
    return (sink, unused) -> {
      Runnable subscriber =
          () ->
              sink.update(
                  fleet.stream()
                      .filter(server -> server.listed)
                      .map(server -> server.endpoint)
                      .filter(filter)
                      .toList());
      subscribers.add(subscriber);
      subscriber.run();
      return () -> subscribers.remove(subscriber);
    };
  }

  /**
   * Checks {@code server} as a health probe would. The stage never completes if the server hangs.
   */
  public CompletionStage<Boolean> probe(Server server) {
    var passed = new CompletableFuture<Boolean>();
    FleetServer.Condition condition = FleetServer.of(server, fleet).condition;
    if (condition != FleetServer.Condition.HUNG) {
      time.schedule(ROUND_TRIP, () -> passed.complete(condition != FleetServer.Condition.DEAD));
    }
    return passed;
  }

  /** Adds a line about the set-up to the run's story. */
  public void describe(String line) {
    events.add(Checks.printable(line));
  }

  /** Has the script run {@code change} at random moments. It should reconfigure the router. */
  public void onConfigChange(Runnable change) {
    configChanges.add(requireNonNull(change, "change"));
  }

  /**
   * Says how long the set-up may take to notice that a server has recovered, as one with slow
   * probes does. Until then the server does not count as good. The default is 2 s.
   */
  public void allowRecovery(Duration delay) {
    recoveryNanos = Math.max(recoveryNanos, Checks.notNegative("delay", delay).toNanos());
  }

  /** Says that the set-up pins keys, so that the run gives calls keys and checks that they stay. */
  public void expectPins() {
    pinsKeys = true;
  }

  SplittableRandom newRandom() {
    return streams.split();
  }

  void publishList() {
    List.copyOf(subscribers).forEach(Runnable::run);
  }

  void tell(String event) {
    events.add(String.format(Locale.ROOT, "%5.1f s: %s", (double) time.nanoTime() / 1e9, event));
  }
}
