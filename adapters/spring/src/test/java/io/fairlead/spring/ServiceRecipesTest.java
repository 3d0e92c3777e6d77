package io.fairlead.spring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.health.Probe;
import io.fairlead.health.Probes;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.lang.reflect.RecordComponent;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.SpringBootVersion;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.yaml.snakeyaml.Yaml;

class ServiceRecipesTest {
  private static final PolicyRegistry REGISTRY = PolicyRegistry.ofDefaults();

  private static ServiceRecipe orders(String... yaml) {
    return new ServiceRecipes(App.environment(yaml), REGISTRY).recipeFor("ORDER-SERVICE");
  }

  private static Balancer.Builder ejecting(Policy policy) {
    return Balancer.builder(policy).health(Outliers.ofDefaults());
  }

  @Test
  void defaultsToAdaptiveWithEjection() {
    assertThat(orders().builder()).isEqualTo(ejecting(Policies.adaptive()));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "maglev",
        "{maglev: }",
        "[maglev]",
        "[{new: {a: 1}}, {maglev: }, random]",
        "'${unset:maglev}'"
      })
  void readsAPolicyHoweverItIsWritten(String policy) {
    assertThat(orders("fairlead.services.order-service.policy: " + policy).builder())
        .isEqualTo(ejecting(Policies.maglev()));
  }

  @Test
  void neverSkipsAChoiceThatBootDropped() {
    String yaml = "fairlead.defaults.policy: [{maglev: {}}, random]";
    if (SpringBootVersion.getVersion().startsWith("3.")) {
      assertThatThrownBy(() -> orders(yaml)).hasMessageContaining("bare name");
    } else {
      assertThat(orders(yaml).builder()).isEqualTo(ejecting(Policies.maglev()));
    }
    assertThatThrownBy(() -> orders("fairlead.defaults.policy[1]: random"))
        .hasMessageContaining("only the entries [1]");
  }

  @Test
  void readsATreeWithListsAndTheUsersOwnKeys() {
    String yaml =
        """
        fairlead.services.order-service.policy:
          - split:
              key: version
              weights: {Blue_1: 9, "[v2.0]": 1, "1": 2}
              child-policy:
                - future
                - least_request: {choice_count: 3}
        """;
    Policy split =
        Policies.split("version", Map.of("Blue_1", 9, "v2.0", 1, "1", 2), Policies.leastRequest(3));
    assertThat(orders(yaml).builder()).isEqualTo(ejecting(split));
  }

  @Test
  void aHigherSourceReplacesThePolicyWhole() {
    String profile = "fairlead.defaults.policy.maglev.table_size: 7";
    assertThat(orders(profile, "fairlead.defaults.policy.least_request.choice_count: 3").builder())
        .isEqualTo(ejecting(Policies.maglev(7)));
  }

  @Test
  void readsEnvironmentVariables() {
    var environment =
        App.environment("fairlead.services.order-service.policy.maglev.table_size: 7");
    Map<String, Object> variables = Map.of("FAIRLEAD_SERVICES_ORDERSERVICE_POLICY", "ring_hash");
    environment
        .getPropertySources()
        .addFirst(new SystemEnvironmentPropertySource("test-systemEnvironment", variables));
    assertThat(new ServiceRecipes(environment, REGISTRY).recipeFor("order-service").builder())
        .isEqualTo(ejecting(Policies.ringHash()));
  }

  @Test
  void aServiceOverridesOnlyWhatItSets() {
    String yaml =
        """
        fairlead:
          defaults:
            policy: random
            key-header: X-User
            outliers: {consecutive-failures: 2, interval: 1s, failure-percent: 3, failure-min-calls: 4,
              success-rate-deviations: 5.5, success-rate-min-servers: 6, success-rate-min-calls: 7}
          services:
            order-service.outliers: {consecutive-failures: 1, base-ejection-time: 8s, max-ejection-time: 9m,
              max-ejection-percent: 11}
            carts.outliers.enabled: false
        """;
    Outliers outliers =
        Outliers.builder()
            .consecutiveFailures(1)
            .interval(Duration.ofSeconds(1))
            .failurePercent(3)
            .failureMinCalls(4)
            .successRateDeviations(5.5)
            .successRateMinServers(6)
            .successRateMinCalls(7)
            .baseEjectionTime(Duration.ofSeconds(8))
            .maxEjectionTime(Duration.ofMinutes(9))
            .maxEjectionPercent(11)
            .build();
    assertThat(orders(yaml).builder())
        .isEqualTo(Balancer.builder(Policies.random()).health(outliers));
    assertThat(orders(yaml).keyHeader()).isEqualTo("X-User");
    assertThat(new ServiceRecipes(App.environment(yaml), REGISTRY).recipeFor("carts").builder())
        .isEqualTo(Balancer.builder(Policies.random()));
  }

  @Test
  void readsProbesLimitsPinsAndStatuses() {
    String yaml =
        """
        fairlead:
          defaults:
            outliers.enabled: false
            probe: {path: /up, interval: 1s, jitter: 0.5}
            max-in-flight: 50
            failure-statuses: [5xx, 408]
            sticky.max-keys: 9
          services.order-service:
            probe: {timeout: 3s, rise: 4, fall: 5}
            max-in-flight-per-server: 7
            adaptive-limit.target-latency: 300ms
            panic-threshold: 40
            failure-statuses: 500, 502-504
            overload-statuses: ''
            sticky.idle-time: 1h
        """;
    Probes probes =
        Probes.builder(Probe.http("/up"))
            .interval(Duration.ofSeconds(1))
            .jitter(0.5)
            .timeout(Duration.ofSeconds(3))
            .rise(4)
            .fall(5)
            .build();

    assertThat(orders(yaml).builder())
        .isEqualTo(
            Balancer.builder(Policies.adaptive())
                .health(probes)
                .maxInFlight(50)
                .maxInFlightPerServer(7)
                .adaptiveLimit(Duration.ofMillis(300))
                .panicThreshold(40));
    assertThat(orders(yaml).pins()).isEqualTo(new Pins(9, Duration.ofHours(1)));
    assertThat(orders(yaml).statuses())
        .isEqualTo(new StatusRules(Set.of(500, 502, 503, 504), Set.of()));
    assertThat(
            new ServiceRecipes(App.environment(yaml), REGISTRY)
                .recipeFor("other")
                .statuses()
                .failures())
        .hasSize(101)
        .contains(408, 500, 599);
  }

  @Test
  void aServiceCanTurnOffWhatTheDefaultsTurnOn() {
    String yaml =
        """
        fairlead:
          defaults: {probe.enabled: true, sticky.idle-time: 1h, adaptive-limit.enabled: true, fail-closed: true}
          services.order-service: {probe.enabled: false, sticky.enabled: false, adaptive-limit.enabled: false, fail-closed: false}
        """;

    assertThat(orders(yaml)).isEqualTo(orders());
    assertThat(new ServiceRecipes(App.environment(yaml), REGISTRY).recipeFor("other").builder())
        .isEqualTo(
            ejecting(Policies.adaptive())
                .health(Probes.of(Probe.tcp()))
                .adaptiveLimit()
                .failClosed());
  }

  @ParameterizedTest
  @CsvSource({
    "policy,nope,round_robin",
    "policy,{maglev: {table_size: 8}},table_size",
    "outliers,{failure-percent: 101},from 0 to 100",
    "probe,{path: healthz},must start with a slash",
    "probe,{port: 0},from 1 to 65535",
    "sticky,{max-keys: 0},maxKeys",
    "failure-statuses,600,such as 502-504",
    "overload-statuses,504-502,504-502"
  })
  void saysWhereAValueIsBad(String key, String value, String hint) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> orders("fairlead.services.carts." + key + ": " + value))
        .withMessageContainingAll("fairlead.services.carts." + key, hint);
  }

  @Test
  void warnsOfUnknownProperties() {
    assertThat(
            logOf(
                "fairlead: {enabled: true, services.a: {polcy: random, keyHeader: x, failure-statuses: [500, 503], policy.maglev.table_size: 7}}"))
        .contains("unknown properties: [fairlead.services.a.polcy]");
  }

  @Test
  void warnsOfTwoSpellingsOfOneService() {
    assertThat(logOf("fairlead.services: {a-b.max-in-flight: 1, '[a.b]': {policy: random}}"))
        .contains("\"a-b\" and \"a.b\" name the same service");
  }

  private static String logOf(String yaml) {
    var log = new ByteArrayOutputStream();
    PrintStream original = System.err;
    System.setErr(new PrintStream(log, true, UTF_8));
    try {
      orders(yaml);
    } finally {
      System.setErr(original);
    }
    return log.toString(UTF_8);
  }

  @Test
  void theMetadataListsEveryPropertyWithItsTrueDefault() throws IOException {
    Map<String, List<Map<String, Object>>> metadata;
    String file = "META-INF/spring-configuration-metadata.json";
    var classes = ServiceRecipes.class.getProtectionDomain().getCodeSource().getLocation();
    try (InputStream json = URI.create(classes + file).toURL().openStream()) {
      metadata = new Yaml().load(json);
    }
    var expected =
        new ArrayList<>(
            List.of(
                "fairlead.enabled",
                "fairlead.services",
                "fairlead.metrics.enabled",
                "fairlead.metrics.per-server",
                "management.health.fairlead.enabled"));
    addNames(expected, "fairlead.defaults.", ServiceProperties.class);
    assertThat(metadata.get("properties"))
        .extracting(property -> (String) property.get("name"))
        .containsExactlyInAnyOrderElementsOf(expected);

    String defaults =
        metadata.get("properties").stream()
            .filter(property -> property.containsKey("defaultValue"))
            .map(property -> property.get("name") + ": " + property.get("defaultValue"))
            .collect(Collectors.joining("\n"));
    assertThat(orders(defaults)).isEqualTo(orders());

    assertThat((List<?>) metadata.get("hints").get(0).get("values"))
        .isNotEmpty()
        .allSatisfy(
            hint -> assertThat(REGISTRY.parse(((Map<?, ?>) hint).get("value"))).isNotNull());
  }

  private static void addNames(List<String> names, String prefix, Class<?> type) {
    for (RecordComponent component : type.getRecordComponents()) {
      String name =
          prefix + component.getName().replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT);
      if (component.getType().isRecord()) {
        addNames(names, name + ".", component.getType());
      } else {
        names.add(name);
      }
    }
  }
}
