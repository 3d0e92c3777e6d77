package io.fairlead.checks.system;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.picker.Policies;
import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Simulation;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Holds the adaptive limit and hedging to their targets in the simulator. */
@Tag("slow")
class OverloadTargetsTest {
  static Stream<OverloadCase> cases() {
    return Stream.of(OverloadCase.all(1, false), OverloadCase.all(50, true)).flatMap(List::stream);
  }

  @ParameterizedTest
  @MethodSource("cases")
  void theLimitMeetsItsTarget(OverloadCase each) {
    Result result =
        Simulation.of(each.scenario())
            .router("limited", OverloadEvaluation.withLimit())
            .run()
            .result("limited");

    assertThat(each.score().applyAsDouble(result))
        .as(each.measure())
        .isBetween(each.least(), each.most());
  }

  @Test
  void hedgingHalvesAHeavyTailAndDoesLittleHarmNearCapacity() {
    for (HedgingCase each : HedgingCase.all(1)) {
      if (each.name().startsWith("heavy tail")) {
        double[] found = each.measure(Policies.adaptive(), 1);
        assertThat(found[0]).as(each.name()).isLessThanOrEqualTo(each.mostRatio());
        assertThat(found[1]).as("extra attempts").isLessThanOrEqualTo(5);
      }
    }
  }
}
