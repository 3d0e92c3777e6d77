package io.fairlead.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReadingTest {
  private static final String CLEAN =
      """
      {
        "servers": [{"address": "a:1", "weight": 2, "zone": "zürich"}],
        "load_balancing_config": [{"least_request": {"choice_count": 3}}],
        "health": {"outlier_detection": {"base_ejection_time": "0.25s"}}
      }
      """;

  @TempDir Path folder;

  private static RouterPlan lone(ConfigText source) {
    RouterPlanReader.Result result = RouterPlanReader.read(source, Plans.DEFAULTS);
    assertThat(result.unknownFields()).isEmpty();
    return result.root().children().get("default");
  }

  private static Balancer.Builder recipe(String json) {
    return ((RouterPlan.Leaf) lone(ConfigText.of(json))).recipe();
  }

  private static Balancer.Builder adaptive() {
    return Balancer.builder(Policies.adaptive()).name("router");
  }

  private ConfigText file(byte[] bytes) throws IOException {
    return ConfigText.read(Files.write(folder.resolve("routing.json"), bytes));
  }

  private static JsonConfigException refusal(String json) {
    return (JsonConfigException) catchThrowable(() -> JsonRouter.parse(json));
  }

  private static RouterPlan expected() {
    return new RouterPlan.Leaf(
        Balancer.builder(Policies.leastRequest(3))
            .name("router")
            .health(Outliers.builder().baseEjectionTime(Duration.ofMillis(250)).build()),
        List.of(Endpoint.of("a:1").withWeight(2).withZone("zürich")),
        null,
        List.of());
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void readsEachEncodingWithAndWithoutAMark(String name) throws IOException {
    for (String text : List.of(CLEAN, "\uFEFF" + CLEAN, "\uFEFF" + CLEAN.replace("\n", "\r\n"))) {
      assertThat(lone(file(text.getBytes(Charset.forName(name))))).isEqualTo(expected());
    }
  }

  @Test
  void readsWhatPeopleType() {
    String typed =
        """
        \uFEFF// production
        { # the pool
          servers: [{'address': "A:1", "Weight": "2", "zone": "zürich", /* more soon */},],
          "loadBalancingConfig": [{"LEAST_REQUEST": {"choiceCount": 3.0}}],
          "health": {"outlierDetection": {"baseEjectionTime": "250ms"}},
        } // end""";

    assertThat(lone(ConfigText.of(typed))).isEqualTo(expected());
  }

  @Test
  void readsEachTracker() {
    assertThat(recipe("{}")).isEqualTo(adaptive());
    assertThat(recipe("{health: {outlier_detection: {}, panic_threshold: 50}}"))
        .isEqualTo(adaptive().health(Outliers.ofDefaults()).panicThreshold(50));
    assertThat(
            recipe(
                """
                {health: {outlier_detection: {consecutive_failures: 2, interval: '1s', max_ejection_time: '1h',
                  max_ejection_percent: 30, failure_percentage_ejection: {threshold: 60, request_volume: 0},
                  success_rate_ejection: {stdev_factor: 2500, minimum_hosts: 3, request_volume: 7}}}}"""))
        .isEqualTo(
            adaptive()
                .health(
                    Outliers.builder()
                        .consecutiveFailures(2)
                        .interval(Duration.ofSeconds(1))
                        .maxEjectionTime(Duration.ofHours(1))
                        .maxEjectionPercent(30)
                        .failurePercent(60)
                        .failureMinCalls(1)
                        .successRateDeviations(2.5)
                        .successRateMinServers(3)
                        .successRateMinCalls(7)
                        .build()));
    assertThat(
            recipe(
                "{health: {tcp_probe: {}, http_probe: {path: '/up', interval: '1s', jitter: 0, timeout: '3s', rise: 4, fall: 5}}}"))
        .isEqualTo(
            adaptive()
                .health(
                    Probes.builder(Probe.http("/up"))
                        .interval(Duration.ofSeconds(1))
                        .jitter(0)
                        .timeout(Duration.ofSeconds(3))
                        .rise(4)
                        .fall(5)
                        .build())
                .health(Probes.of(Probe.tcp())));
  }

  @Test
  void inGrpcsPolicyATriggerIsOffUnlessNamedAndEnforced() {
    String config = "{policy: {outlier_detection_experimental: {%s child_policy: 'adaptive'}}}";
    Outliers.Builder off =
        Outliers.builder()
            .maxEjectionPercent(10)
            .consecutiveFailures(0)
            .successRateDeviations(0)
            .failurePercent(100);

    assertThat(recipe(config.formatted("")))
        .isEqualTo(adaptive().health(off.build()))
        .isEqualTo(
            recipe(
                config.formatted(
                    "successRateEjection: {enforcementPercentage: 0}, failurePercentageEjection: {enforcementPercentage: 0},")));
    assertThat(recipe(config.formatted("successRateEjection: {}, failurePercentageEjection: {},")))
        .isEqualTo(
            adaptive()
                .health(Outliers.builder().maxEjectionPercent(10).consecutiveFailures(0).build()));
  }

  @Test
  void anErrorGivesTheFileLineColumnAndField() throws IOException {
    Path file = folder.resolve("routing.json");
    Files.writeString(
        file,
        "\uFEFF" + CLEAN.replace("\n", "\r\n").replace(": 2", ": -2"),
        Charset.forName("UTF-16LE"));
    var error = (JsonConfigException) catchThrowable(() -> JsonRouter.read(file));

    assertThat(error)
        .hasMessage(
            file + ", line 2, column 34: servers[0].weight: weight must be at least 0, but was -2");
    assertThat(List.of(error.line(), error.column())).containsExactly(2, 34);
    assertThat(error.path()).containsExactly("servers", 0, "weight");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          ``                                             | 1: it is empty
          [1]                                            | 1: expected an object
          {} {}                                          | 4: there is more after
          {servers: ['a:1'                               | 17: servers: the text ends too soon
          {servers: ['a:1' 'b:1']}                       | 18: servers: Unexpected character
          {health: {a: NaN}}                             | 17: health.a: Non-standard token 'NaN'
          {health: {a: 1, a: 1}}                         | 17: health.a: this key is in its object twice
          {max_waiters: 1, maxWaiters: 1}                | 18: maxWaiters: repeats the field
          {servers: ['a:1', {zone: 'z'}]}                | 19: servers[1].address: expected text, but it is missing
          {servers: [null]}                              | 12: servers[0]: expected text
          {servers: ['a']}                               | 12: servers[0]: Bad address
          {servers: 'a:1'}                               | 2: servers: expected a list
          {policy: 'fastest'}                            | 2: policy: no known policy
          {policy: [{maglev: {table_size: 8}}, 'random']} | 21: policy[0].maglev.table_size
          {policy: 'random', loadBalancingConfig: []}    | 20: loadBalancingConfig: cannot stand beside policy
          {health: {outlier_detection: {interval: 10}}}  | 31: health.outlier_detection.interval: expected a duration
          {health: {outlier_detection: 'often'}}         | 11: health.outlier_detection: expected true or false
          {health: {http_probe: {}}}                     | 11: health.http_probe.path: expected text
          {health: {http_probe: true}}                   | 11: health.http_probe: it needs a path
          {health: {outlier_detection: {success_rate_ejection: {stdev_factor: 1.9}}}} | 55: health.outlier_detection.success_rate_ejection.stdev_factor: expected a whole number: it is in thousandths
          {health: {fail_closed: true, panic_threshold: 5}} | 30: health.panic_threshold: cannot stand beside
          {retry_policy: {max_attempts: 0}}              | 17: retry_policy.max_attempts: maxAttempts must be from 1
          {retry_policy: {max_backoff: '1ms'}}           | 17: retry_policy.max_backoff: max must be at least
          {servers: [], children: {}}                    | 15: children: cannot stand beside servers
          {children: {}}                                 | 1: a group needs one of
          {children: {a: null}}                          | 13: children.a: expected an object
          {children: {' ': {}}}                          | 13: children." ": a child's id
          {children: {a: {}}, weights: {a: 1, b: 1}}     | 37: weights.b: there is no child "b"
          {children: {a: {}}, weights: {a: -1}}          | 31: weights.a: it must be at least 0
          {children: {a: {}}, weights: {}}               | 21: weights: every child must be named here
          {children: {a: {}}, priorities: ['a', 'a']}    | 21: priorities: The order names "a" twice
          {children: {}, route_attribute: 'r', default_route: 'a'} | 38: default_route: there is no child
          {children: {}, weights: {}, policy: {outlier_detection: {child_policy: 'random'}}} | 29: policy: outlier detection belongs
          """)
  void refusesABadConfigWithItsPlace(String json, String message) {
    assertThat(refusal(json)).hasMessageStartingWith("The config, line 1, column " + message);
  }

  @Test
  void aLegacyCodePageIsRefusedAtItsFirstOddByte() {
    assertThatThrownBy(() -> file(CLEAN.getBytes(Charset.forName("ISO-8859-1"))))
        .hasMessageEndingWith("line 2, column 57: this is not valid UTF-8; save the file as UTF-8");
  }

  @Test
  void theLimitIsSixteenMegabytes() throws IOException {
    String largest = "{}" + " ".repeat(ConfigText.MOST_BYTES - 2);
    assertThat(ConfigTree.parse(ConfigText.of(largest)).root()).isEmpty();
    assertThat(file(largest.getBytes(UTF_8)).text()).hasSize(ConfigText.MOST_BYTES);

    assertThat(refusal(largest.replace("{}", "{é"))).hasMessageContaining("at most 16 MB");
    assertThatThrownBy(() -> file((largest + " ").getBytes(UTF_8)))
        .hasMessageContaining("at most 16 MB");
  }

  @Test
  void depthAndBreadthAreLimited() {
    String open = "{priorities: ['a'], children: {a: ";
    try (JsonRouter deepest =
        JsonRouter.parse(open.repeat(32) + "{servers: ['a:1']}" + "}}".repeat(32))) {
      assertThat(deepest.pick().id()).isEqualTo("a:1");
    }
    assertThat(refusal(open.repeat(33) + "{}" + "}}".repeat(33))).hasMessageContaining("32 deep");
    assertThat(refusal("{a: " + "[".repeat(100_000))).hasMessageContaining("200 deep");
    String many =
        IntStream.rangeClosed(0, 5000)
            .mapToObj(i -> "c" + i + ": {},")
            .collect(Collectors.joining());
    assertThat(refusal("{children: {" + many + "}}")).hasMessageContaining("at most 5,000");
  }

  @Test
  void theManualsConfigsAreValid() throws IOException {
    String manual = Files.readString(Path.of("../../docs/config.md"));
    List<String> blocks =
        Pattern.compile("(?s)```(?:json|yaml)(.*?)```")
            .matcher(manual)
            .results()
            .map(block -> block.group(1))
            .toList();

    assertThat(blocks).isNotEmpty().allSatisfy(json -> assertThat(Plans.warnings(json)).isEmpty());
  }

  @Test
  void aLoneBalancerHasTheNameOfItsConfig() {
    assertThat(recipe("{name: 'orders'}")).isEqualTo(adaptive().name("orders"));
  }

  @Test
  void ejectionMayBeTrueOrFalse() {
    assertThat(recipe("{health: {outlier_detection: true}}"))
        .isEqualTo(adaptive().health(Outliers.ofDefaults()));
    assertThat(recipe("{health: {outlier_detection: false}}")).isEqualTo(adaptive());
  }

  @Test
  void soMayEveryFeatureThatHasDefaults() {
    assertThat(recipe("{health: {tcp_probe: true, http_probe: false}}"))
        .isEqualTo(adaptive().health(Probes.of(Probe.tcp())));
    assertThat(
            recipe(
                "{health: {tcp_probe: false, outlier_detection: {success_rate_ejection: false, failure_percentage_ejection: true}}}"))
        .isEqualTo(adaptive().health(Outliers.builder().successRateDeviations(0).build()));
  }

  @Test
  void aListIsRefusedAtItsLimitAndOnlyWhereTheLimitApplies() {
    String tooMany = "[" + "0,".repeat(100_001);
    assertThat(refusal("{children: {a: {Servers: " + tooMany))
        .hasMessageEndingWith("children.a.Servers: a balancer may have at most 100,000 servers");
    assertThat(Plans.read("{inventory: {servers: " + tooMany + "]}}").unknownFields())
        .containsExactly("inventory");
  }

  @Test
  void theFairleadPolicyMeansWhatItDoesToAChannel() {
    String config = "{loadBalancingConfig: [{fairlead: {%s}}]}";
    assertThat(recipe(config.formatted(""))).isEqualTo(adaptive().health(Outliers.ofDefaults()));
    assertThat(recipe(config.formatted("outlierDetection: false, health: {panicThreshold: 40}")))
        .isEqualTo(adaptive().panicThreshold(40));
    assertThat(
            recipe(
                config.formatted(
                    "policy: 'random', health: {failClosed: true, outlierDetection: {consecutiveFailures: 2}}")))
        .isEqualTo(
            Balancer.builder(Policies.random())
                .name("router")
                .failClosed()
                .health(Outliers.builder().consecutiveFailures(2).build()));
    assertThat(refusal("{policy: 'fairlead', health: {outlier_detection: false}}"))
        .hasMessageContaining("health.outlier_detection: the fairlead policy");
    assertThat(refusal("{weights: {x: 1}, policy: 'fairlead', children: {x: {}}}"))
        .hasMessageContaining("belongs in a child");
  }

  @Test
  void unknownFieldsAreNamed() {
    try (JsonRouter router =
        JsonRouter.parse("{servers: [{address: 'a:1', wieght: 2}], health: {outliers: {}}}")) {
      assertThat(router.unknownFields())
          .containsExactlyInAnyOrder("servers[0].wieght", "health.outliers");
    }
  }
}
