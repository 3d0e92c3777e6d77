package io.fairlead.testkit.system;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Router;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/**
 * Runs your router set-up against a fleet, a client and a script of faults that are all drawn from
 * one seed, and checks what its callers see. A seed always replays the same run. Immutable.
 *
 * <pre>{@code
 * SystemSimulation.of(world -> {
 *   Balancer<Endpoint> balancer = myBuilder().time(world.time()).seed(world.seed()).build();
 *   balancer.discover(world.source(server -> true));
 *   return balancer;
 * }).check(1, 200);
 * }</pre>
 *
 * <p>It checks that calls succeed while a good server is listed, that no faultless server is held
 * out, that every lease ends, that changes are batched and keep what they did not change, and that
 * stats explain a server that gets no calls. Later releases may draw other runs from the same seed,
 * and check more.
 */
public final class SystemSimulation {
  private static final int MOST_STORIES_SHOWN = 3;

  private final Function<World, ? extends Router<Endpoint>> setUp;

  private SystemSimulation(Function<World, ? extends Router<Endpoint>> setUp) {
    this.setUp = requireNonNull(setUp, "setUp");
  }

  /**
   * Returns a simulation of the routers that {@code setUp} builds, one for each run. A router must
   * use the world's time, seed and sources, and should retry. The run closes it.
   */
  public static SystemSimulation of(Function<World, ? extends Router<Endpoint>> setUp) {
    return new SystemSimulation(setUp);
  }

  /** Runs one seed on the calling thread, and returns what happened. */
  public Story run(long seed) {
    return new SystemRun(new World(seed), setUp).play();
  }

  /**
   * Runs every seed from {@code first} to {@code last} inclusive.
   *
   * @throws AssertionError if any run breaks a promise, with the stories of the first few
   */
  public void check(long first, long last) {
    if (last < first) {
      throw new IllegalArgumentException("last must be at least " + first + ", but was " + last);
    }
    List<Story> broken =
        LongStream.rangeClosed(first, last)
            .mapToObj(this::run)
            .filter(story -> !story.brokenPromises().isEmpty())
            .toList();
    if (!broken.isEmpty()) {
      throw new AssertionError(
          broken.stream()
              .limit(MOST_STORIES_SHOWN)
              .map(Story::toString)
              .collect(
                  Collectors.joining(
                      "\n",
                      broken.size() + " of " + (last - first + 1) + " seeds broke a promise.\n",
                      "Replay one with run(seed).")));
    }
  }
}
