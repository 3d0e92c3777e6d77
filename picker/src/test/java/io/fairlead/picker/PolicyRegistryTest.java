package io.fairlead.picker;

import static io.fairlead.testkit.TestServers.servers;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import io.fairlead.Policy;
import io.fairlead.picker.internal.basic.LoadWeighted;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class PolicyRegistryTest {
  private static final PolicyRegistry REGISTRY = PolicyRegistry.ofDefaults();
  private static final Policy RANDOM = Policies.random();
  private static final List<Object> CHILD = List.of(Map.of("random", Map.of()));

  /** Found through META-INF/services. */
  public static final class Outside implements PolicyProvider {
    @Override
    public String name() {
      return "outside";
    }

    @Override
    public Policy create(Config config) {
      return Policies.subset(config.get("size").asInt(), RANDOM);
    }
  }

  @Test
  void buildsEachBuiltInFromItsFields() {
    Map<Object, Policy> cases =
        Map.ofEntries(
            entry("round_robin", Policies.roundRobin()),
            entry("StripedRoundRobin", Policies.stripedRoundRobin()),
            entry("static-weighted-round-robin", Policies.weightedRoundRobin()),
            entry("weighted_round_robin", Policies.loadWeighted()),
            entry(
                named(
                    "weighted_round_robin",
                    "weightUpdatePeriod",
                    "0.01s",
                    "blackoutPeriod",
                    "0",
                    "weightExpirationPeriod",
                    "2m",
                    "errorUtilizationPenalty",
                    0),
                new LoadWeighted(Duration.ofMillis(100), Duration.ZERO, Duration.ofMinutes(2), 0)),
            entry("PICK_FIRST", Policies.pickFirst()),
            entry(named("pick_first", "shuffleAddressList", "TRUE"), Policies.pickFirstShuffled()),
            entry("least_request", Policies.leastRequest()),
            entry(
                named("least_request_experimental", "choiceCount", 11.0),
                Policies.leastRequest(10)),
            entry("latency_weighted", Policies.latencyWeighted()),
            entry("ring_hash_experimental", Policies.ringHash()),
            entry(named("ring_hash", "points_per_weight", " 160 "), Policies.ringHash(160)),
            entry("maglev", Policies.maglev()),
            entry(named("maglev", "tableSize", 7L), Policies.maglev(7)),
            entry("rendezvous", Policies.rendezvous()),
            entry(named("priority", "childPolicy", CHILD), Policies.priority(RANDOM)),
            entry(
                named("prefer_zone", "zone", "A", "headroom", "2", "child_policy", CHILD),
                Policies.preferZone("a", 2, RANDOM)),
            entry(
                named("random_subsetting_experimental", "subsetSize", 3, "childPolicy", CHILD),
                Policies.subset(3, RANDOM)),
            entry(
                named("random_subsetting", "subsetSize", 3, "clientId", 7, "childPolicy", CHILD),
                Policies.subset(3, "7", RANDOM)),
            entry(
                named("slow_start", "window", "250 MS", "childPolicy", "random"),
                Policies.slowStart(Duration.ofMillis(250), RANDOM)),
            entry(named("bounded_load", "childPolicy", CHILD), Policies.boundedLoad(RANDOM)),
            entry(
                named("bounded_load", "factor", 2, "floor", 1, "childPolicy", CHILD),
                Policies.boundedLoad(2, 1, RANDOM)),
            entry(
                named("by_metadata", "key", "k", "childPolicy", CHILD),
                Policies.byMetadata("k", RANDOM, RANDOM)),
            entry(
                named("by_metadata", "key", "k", "childPolicy", CHILD, "fallbackPolicy", "none"),
                Policies.byMetadata("k", RANDOM, Policies.none())),
            entry(
                named("where", "key", "k", "value", "v", "childPolicy", CHILD),
                Policies.where("k", "v", RANDOM)),
            entry(
                named(
                    "split",
                    "key",
                    "k",
                    "weights",
                    Map.of("A_b", 1, "ab", 2),
                    "childPolicy",
                    CHILD),
                Policies.split("k", Map.of("A_b", 1, "ab", 2), RANDOM)),
            entry(named("outside", "size", 2), Policies.subset(2, RANDOM)));
    cases.forEach(
        (config, policy) -> assertThat(REGISTRY.parse(config)).as("%s", config).isEqualTo(policy));
  }

  @Test
  void theFirstKnownNameWinsAndItsErrorIsFinal() {
    assertThat(REGISTRY.parse(List.of(named("new_policy"), named("random"), "not even read", 7)))
        .isEqualTo(RANDOM);
    assertBad(
        List.of(named("new_policy"), named("maglev", "table_size", 8), named("random")),
        "[1].maglev.table_size: size must be prime");
    assertBad(
        List.of(named("x\n"), named("y")),
        "no known policy is among [\"x\\u000a\", \"y\"]; the known ones are [");
    assertBad(List.of(), "no known policy");
  }

  @Test
  void errorsGiveThePathAsItWasWritten() {
    Object nested =
        List.of(
            named(
                "priority", "childPolicy", List.of(named("least_request", "Choice-Count", "two"))));
    assertThatExceptionOfType(ConfigException.class)
        .isThrownBy(() -> REGISTRY.parse(nested))
        .withMessageStartingWith(
            "[0].priority.childPolicy[0].least_request.Choice-Count: expected a whole number")
        .withMessageEndingWith("but found \"two\"")
        .satisfies(
            e ->
                assertThat(e.path())
                    .containsExactly(
                        0, "priority", "childPolicy", 0, "least_request", "Choice-Count"));
    assertBad("priority", "priority.child_policy: expected a policy");
    assertBad(Map.of("random", Map.of(), "maglev", Map.of()), "found an object with 2 key(s)");
    assertBad(Map.of("random", List.of()), "random: expected an object, but found a list");
    assertBad(
        named("maglev", "table_size", 7, "tableSize", 7),
        "tableSize: repeats the field \"table_size\"");
    assertBad(
        named("split", "key", "k", "weights", Map.of("a.b", -1)),
        "split.weights.\"a.b\": the weight must be at least 0");
    assertBad(
        named("priority", "headroom", 0.5),
        "priority.headroom: it must be finite and at least 1.0");
    assertBad(named("slow_start", "window", "0s"), "slow_start.window: it must be above zero");
  }

  @Test
  void nestsThirtyTwoDeepAndRefusesACycle() {
    Object config = "random";
    for (int depth = 1; depth < 32; depth++) {
      config = named("priority", "child_policy", config);
    }
    assertThat(new Fleet(REGISTRY.parse(config), servers(1)).picks(1)).containsExactly("s0");
    assertBad(named("priority", "child_policy", config), "at most 32 deep");

    var fields = new HashMap<String, Object>();
    fields.put("child_policy", Map.of("priority", fields));
    assertBad(Map.of("priority", fields), "at most 32 deep");
  }

  @Test
  void aSelectionThatBuildsItsChildTwiceNestsEightDeep() {
    Object config = "random";
    for (int depth = 0; depth < 8; depth++) {
      config = named("byMetadata", "key", "k", "child_policy", config);
    }
    assertThat(new Fleet(REGISTRY.parse(config), servers(1)).picks(1)).containsExactly("s0");
    assertBad(named("by_metadata", "key", "k", "child_policy", config), "more than 8 deep");
  }

  @Test
  void aNameThatIsPassedOverIsLogged() {
    var log = new ByteArrayOutputStream();
    PrintStream standardError = System.err;
    System.setErr(new PrintStream(log, true, UTF_8));
    try {
      REGISTRY.parse(List.of("maglev", "unreached"));
      REGISTRY.parse(List.of("ring_hsah", "random"));
    } finally {
      System.setErr(standardError);
    }
    assertThat(log.toString(UTF_8))
        .contains("WARN", "random", "[\"ring_hsah\"]")
        .doesNotContain("maglev");
  }

  @Test
  void unknownFieldsAreIgnoredAndNamed() {
    Config config =
        Config.of(
            List.of(
                named("future", "x", 1),
                named("priority", "typo", 1, "child_policy", named("random", "extra", 2))),
            REGISTRY);
    assertThat(config.asPolicy()).isEqualTo(Policies.priority(RANDOM));
    assertThat(config.warnOfUnknownFields())
        .containsExactly("[1].priority.typo", "[1].priority.child_policy.random.extra");
  }

  @Test
  void aProviderCanReplaceABuiltInInACopyOfTheRegistry() {
    var replacement =
        new PolicyProvider() {
          @Override
          public String name() {
            return "RANDOM";
          }

          @Override
          public Policy create(Config config) {
            return Policies.none();
          }
        };
    assertThat(REGISTRY.with(replacement).parse("random")).isEqualTo(Policies.none());
    assertThat(REGISTRY.parse("random")).isEqualTo(RANDOM);
    assertThat(REGISTRY.names()).isSorted().contains("outside", "round_robin");
  }

  @Test
  void readsValuesAsPeopleWriteThem() {
    assertThat(
            Stream.of(
                    "1500000000ns",
                    "1500000us",
                    "1500ms",
                    "1.5s",
                    ".025m",
                    "15E2ms",
                    Duration.ofMillis(1500))
                .map(raw -> value(raw).asDuration()))
        .containsOnly(Duration.ofMillis(1500));
    assertThat(
            Stream.of("36500d", "876000h", Duration.ofDays(36_500))
                .map(raw -> value(raw).asDuration()))
        .containsOnly(Duration.ofDays(36_500));
    assertThat(Stream.of(20, 20.0, "+20", "2e1").map(raw -> value(raw).asInt())).containsOnly(20);
    assertThat(List.of(value(" False").asBoolean(), value(true).asText(), value("-0.5").asDouble()))
        .containsExactly(false, "true", -0.5);
    assertThat(value(Map.of()).get("a").get("b").isPresent()).isFalse();
    assertThat(List.of(value(Map.of()).isObject(), value("x").isObject()))
        .containsExactly(true, false);
  }

  @Test
  void refusesValuesThatWouldBeGuesses() {
    Map<Function<Config, ?>, List<Object>> bad =
        Map.of(
            Config::asDuration,
                List.of(
                    10,
                    "10",
                    "-1s",
                    "1 fortnight",
                    "36501d",
                    Duration.ofDays(36_501),
                    Duration.ofNanos(-1)),
            Config::asInt, List.of(1.5, 3_000_000_000L, "1,000", "1e999999999", true),
            Config::asDouble, List.of(Double.NaN, "Infinity", "1,5", ""),
            Config::asBoolean, List.of("yes", 1),
            Config::asText, List.of(List.of(), Map.of()),
            Config::asList, List.of("x"));
    bad.forEach(
        (reader, values) ->
            values.forEach(
                raw ->
                    assertThatThrownBy(() -> reader.apply(value(raw)), "%s", raw)
                        .isInstanceOf(ConfigException.class)));
  }

  private static Config value(Object raw) {
    return Config.of(raw, REGISTRY);
  }

  private static void assertBad(Object config, String words) {
    assertThatExceptionOfType(ConfigException.class)
        .isThrownBy(() -> REGISTRY.parse(config))
        .withMessageContaining(words);
  }

  private static Map<String, Object> named(String name, Object... fields) {
    var values = new LinkedHashMap<Object, Object>();
    for (int i = 0; i < fields.length; i += 2) {
      values.put(fields[i], fields[i + 1]);
    }
    return Map.of(name, values);
  }
}
