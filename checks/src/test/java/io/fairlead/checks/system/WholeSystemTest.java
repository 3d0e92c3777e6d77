package io.fairlead.checks.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Retry;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.system.Story;
import io.fairlead.testkit.system.SystemSimulation;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

/** Random compositions under random faults. {@link #main} runs any range of seeds. */
public class WholeSystemTest {
  private static final SystemSimulation SIMULATION = SystemSimulation.of(RandomSetUp::draw);

  @Test
  void randomCompositionsKeepThePromises() {
    SIMULATION.check(Long.getLong("firstSeed", 1), Long.getLong("lastSeed", 300));
  }

  @Test
  void aSeedReplays() {
    assertThat(SIMULATION.run(7).toString())
        .isEqualTo(SIMULATION.run(7).toString())
        .isNotEqualTo(SIMULATION.run(8).toString());
  }

  @Test
  void aSetUpThatCannotLeaveDeadServersIsCaught() {
    SystemSimulation capped =
        SystemSimulation.of(
            world -> {
              Balancer<Endpoint> balancer =
                  Balancer.builder(Policies.roundRobin())
                      .health(Outliers.builder().maxEjectionPercent(10).build())
                      .retry(Retry.ofDefaults())
                      .time(world.time())
                      .seed(world.seed())
                      .build();
              balancer.discover(world.source(server -> true));
              return balancer;
            });

    assertThatThrownBy(() -> capped.check(1, 30))
        .isInstanceOf(AssertionError.class)
        .hasMessageContainingAll("Seed ", "DEAD", "BROKEN: It keeps serving");
  }

  /**
   * Prints the story of each seed from {@code args[0]} to {@code args[1]} that fails, and totals.
   */
  public static void main(String[] args) {
    var counts = new TreeMap<String, Integer>();
    for (long seed = Long.parseLong(args[0]); seed <= Long.parseLong(args[1]); seed++) {
      Story story = SIMULATION.run(seed);
      counts.merge("seeds", 1, Integer::sum);
      counts.merge("over 1% before excuses", story.failureRate() > 0.01 ? 1 : 0, Integer::sum);
      story
          .brokenPromises()
          .forEach(promise -> counts.merge(promise.split(",", 2)[0], 1, Integer::sum));
      if (!story.brokenPromises().isEmpty()) {
        counts.merge("broken", 1, Integer::sum);
        System.out.println(story);
      }
    }
    System.out.println(counts);
  }
}
