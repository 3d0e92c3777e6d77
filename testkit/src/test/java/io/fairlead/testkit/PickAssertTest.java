package io.fairlead.testkit;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class PickAssertTest {
  private final AtomicInteger calls = new AtomicInteger();

  @Test
  void theDeterministicWrrRepeatsEachItemInABlock() {
    var wrr = new DeterministicWrr<String>().add("a", 2).add("never", 0).add("b", 3);
    assertThat(String.join("", Stream.generate(wrr).limit(11).toList())).isEqualTo("aabbbaabbba");
    assertThatIllegalStateException().isThrownBy(new DeterministicWrr<String>()::get);
    assertThatThrownBy(() -> wrr.add("c", -1)).hasMessageContaining("weight");
  }

  @Test
  void roundRobinTakesExactlyThreeRoundsInAnyOrder() {
    assertThatPicks(cycle("aba")).isRoundRobin("a", "a", "b");
    assertThat(calls).hasValue(9);
  }

  @ParameterizedTest
  @CsvSource({
    "aaa, 3, 'a, a, a'",
    "abb, 3, 'a, b, b'",
    "ababaa, 4, 'a, b, a, b'",
    "c, 1, c",
    "aabaabaaa, 9, 'a, a, b, a, a, b, a, a, a'"
  })
  void roundRobinRejectsABrokenPickerAtTheCallThatGoesWrong(String picks, int call, String shown) {
    assertThatThrownBy(() -> assertThatPicks(cycle(picks)).isRoundRobin("a", "a", "b"))
        .isInstanceOf(AssertionError.class)
        .hasMessageEndingWith("call " + call + " went wrong: [" + shown + "]");
    assertThat(calls).hasValue(call);
  }

  @Test
  void sharesTakeFiveHundredOfTheRarest() {
    assertThatPicks(cycle("abb")).hasShares(Map.of("a", 0.1, "b", 0.2, "c", 0));
    assertThat(calls).hasValue(1500);
  }

  @Test
  void sharesAcceptAFairRandomPickerAndRejectABiasedOne() {
    var random = new Random(1);
    for (int run = 0; run < 200; run++) {
      assertThatPicks(() -> random.nextInt(4)).isSpreadEvenlyOver(List.of(0, 1, 2, 3));
    }
    assertThatThrownBy(
            () ->
                assertThatPicks(() -> random.nextInt(5) % 4)
                    .isSpreadEvenlyOver(List.of(0, 1, 2, 3)))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("2000 picks gave");
    assertThatThrownBy(
            () -> assertThatPicks(cycle("abc")).hasShares(Map.of("a", 1, "b", 1, "c", 0)))
        .hasMessageContaining("call 3 gave c");
  }

  @Test
  void takesAReferenceToAnOverloadedPick() {
    try (Balancer<Endpoint> balancer = Balancer.builder(TestPolicies.constant("a")).build()) {
      balancer.update(TestServers.servers("a", "b"));
      assertThatPicks(balancer::pick).isRoundRobin(TestServers.server("a"));
    }
  }

  @Test
  void refusesChecksThatCouldNotFailOrFinish() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> assertThatPicks(cycle("a")).isRoundRobin(List.of()));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> assertThatPicks(cycle("a")).hasShares(Map.of("a", 0)));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> assertThatPicks(cycle("a")).hasShares(Map.of("a", 1, "b", 1e9)))
        .withMessageContaining("smallest share");
  }

  /** Critical values from standard tables. */
  @ParameterizedTest
  @CsvSource({
    "3.841, 1, 0.05",
    "23.928, 1, 1e-6",
    "27.631, 2, 1e-6",
    "16.266, 3, 0.001",
    "23.209, 10, 0.01",
    "1074.679, 1000, 0.05"
  })
  void pValuesMatchTheTables(double statistic, int degrees, double p) {
    assertThat(ChiSquared.pValue(statistic, degrees)).isCloseTo(p, withinPercentage(0.1));
  }

  private Supplier<String> cycle(String letters) {
    return () -> String.valueOf(letters.charAt(calls.getAndIncrement() % letters.length()));
  }
}
