package io.fairlead.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyProvider;
import io.fairlead.picker.PolicyRegistry;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvFileSource;

class WarningsTest {
  @ParameterizedTest
  @CsvFileSource(resources = "/slips.txt", delimiter = '|', quoteCharacter = '`')
  void aSlipLoadsAndIsNamed(String config, String path, String words) {
    assertThat(Plans.warnings(config))
        .anySatisfy(warning -> assertThat(warning).contains(": " + path + ": ", words));
  }

  @ParameterizedTest
  @CsvFileSource(resources = "/sound.txt", delimiter = '|', quoteCharacter = '`')
  void aSoundConfigHasNoWarning(String config) {
    assertThat(Plans.warnings(config)).isEmpty();
  }

  @Test
  void warningsHaveTheirPlacesAndComeInTheOrderOfTheText() {
    String config =
        """
        {"health": {"outlier_detection": {"success_rate_ejection": {"stdev_factor": 2}}},
         "servers": [{"address": "a:1", "wieght": 2}]}""";
    try (JsonRouter router = JsonRouter.parse(config)) {
      assertThat(router.warnings()).hasSize(2);
      assertThat(router.warnings().get(0)).startsWith("The config, line 1, column 61: health.");
      assertThat(router.warnings().get(1))
          .isEqualTo(
              "The config, line 2, column 33: servers[0].wieght: this field is unknown here, and is ignored; did you mean \"weight\"?");

      router.apply("{}");
      assertThat(router.warnings()).isEmpty();
    }
  }

  @Test
  void theLogTellsOfEachWarningOnce() {
    var log = new ByteArrayOutputStream();
    PrintStream standardError = System.err;
    System.setErr(new PrintStream(log, true, UTF_8));
    try (JsonRouter router = JsonRouter.parse("{polcy: 'random'}")) {
      router.apply("{polcy: 'random'}");
      router.apply("{'hel\\nth': {},\n polcy: 'random'}");
    } finally {
      System.setErr(standardError);
    }
    assertThat(log.toString(UTF_8).lines().filter(line -> line.contains("WARN")))
        .satisfiesExactly(
            first -> assertThat(first).contains("polcy"),
            second -> assertThat(second).contains("hel\\u000ath"));
  }

  @Test
  void strictModeRefusesAndKeepsTheOldConfig() {
    JsonRouter.Builder strict = JsonRouter.builder().strict();
    assertThatThrownBy(() -> strict.parse("{polcy: 'random', helth: {}}"))
        .isInstanceOf(JsonConfigException.class)
        .hasMessageContainingAll("column 2: polcy", "\"policy\"")
        .satisfies(e -> assertThat(e.getSuppressed()).hasSize(1));

    try (JsonRouter router = strict.parse("{servers: ['a:1']}")) {
      assertThatThrownBy(() -> router.apply("{servers: ['b:1', 'B:1']}"))
          .hasMessageContaining("servers[1]");
      assertThat(router.pick().id()).isEqualTo("a:1");
    }
  }

  @Test
  void nothingIsAssumedOfWhatTheProgramAdds() {
    PolicyProvider replacement =
        new PolicyProvider() {
          @Override
          public String name() {
            return "round_robin";
          }

          @Override
          public Policy create(Config config) {
            return Policies.priority(Policies.random());
          }
        };
    try (JsonRouter router =
        JsonRouter.builder()
            .policies(PolicyRegistry.ofDefaults().with(replacement))
            .eachBalancer(recipe -> recipe.health(Outliers.ofDefaults()))
            .parse(
                "{policy: 'round_robin', health: {fail_closed: true}, servers: ['a:1', {address: 'b:1', weight: 2, priority: 1}]}")) {
      assertThat(router.warnings()).isEmpty();
    }
  }

  @Test
  void aThousandAreKept() {
    String servers =
        IntStream.range(0, 1200)
            .mapToObj(i -> "{address: 's" + i + ":1', wieght: 1}")
            .collect(Collectors.joining(","));
    RouterPlanReader.Result result = Plans.read("{servers: [" + servers + "]}");

    assertThat(result.warnings().all()).hasSize(1000);
    assertThat(result.unknownFields()).hasSize(1200);
  }
}
