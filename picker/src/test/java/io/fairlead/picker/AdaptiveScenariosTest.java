package io.fairlead.picker;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.sim.Scenarios;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A quick subset of {@link AdaptiveEvaluation}, over the scenarios that differ most. */
final class AdaptiveScenariosTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "one client at 90%",
        "fast failures",
        "all failing a little",
        "black hole",
        "GC pauses",
        "quiet clients, slow servers",
        "pool of three",
        "short fault, capacity needed",
        "streams and a flaky server",
        "cold servers join",
        "distant zone needed",
        "false weight"
      })
  void staysCloseToTheBestBaseline(String name) {
    Standing standing = Standing.of(Scenarios.named(name), 1);
    assertThat(standing.shortfall()).as("%s", standing.report()).isLessThanOrEqualTo(0.1);
  }
}
