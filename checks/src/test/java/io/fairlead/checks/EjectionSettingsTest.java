package io.fairlead.checks;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.grpc.GrpcEjection;
import io.fairlead.health.Outliers;
import io.fairlead.json.JsonRouter;
import io.fairlead.picker.Policies;
import io.fairlead.spring.SpringEjection;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

/**
 * Holds config files, gRPC service configs and Spring properties to one table of ejection settings.
 */
class EjectionSettingsTest {

  /**
   * One setting in each spelling.
   *
   * @param field its path under {@code outlierDetection}, in a file and in gRPC
   * @param property its name under {@code outliers}, in Spring
   * @param meaning null for a value that must be refused
   */
  record Case(
      String field,
      Object value,
      String property,
      Object propertyValue,
      UnaryOperator<Outliers.Builder> meaning) {
    Case(String field, String property, Object value, UnaryOperator<Outliers.Builder> meaning) {
      this(field, value, property, value, meaning);
    }

    /** Returns the field as a tree. gRPC gives every number as a double. */
    Object tree() {
      Object tree = value instanceof Integer number ? (Object) number.doubleValue() : value;
      String[] steps = field.split("\\.", -1);
      for (int i = steps.length - 1; i >= 0; i--) {
        tree = Map.of(steps[i], tree);
      }
      return tree;
    }

    @Override
    public String toString() {
      return field + " = " + value;
    }
  }

  private static final String RATE = "successRateEjection.";
  private static final String SHARE = "failurePercentageEjection.";

  static final List<Case> ACCEPTED =
      List.of(
          new Case(
              "consecutiveFailures", "consecutive-failures", 3, it -> it.consecutiveFailures(3)),
          new Case(
              "consecutiveFailures", "consecutive-failures", 0, it -> it.consecutiveFailures(0)),
          // A run or a cap that is given binds more strictly than the same number as a default.
          new Case(
              "consecutiveFailures", "consecutive-failures", 5, it -> it.consecutiveFailures(5)),
          new Case(
              "maxEjectionPercent", "max-ejection-percent", 10, it -> it.maxEjectionPercent(10)),
          new Case("maxEjectionPercent", "max-ejection-percent", 0, it -> it.maxEjectionPercent(0)),
          new Case(
              "maxEjectionPercentage",
              "max-ejection-percent",
              100,
              it -> it.maxEjectionPercent(100)),
          new Case("interval", "interval", "10s", it -> it),
          new Case("interval", "interval", "1500ms", it -> it.interval(ofMillis(1500))),
          new Case(
              "baseEjectionTime",
              "base-ejection-time",
              "PT7S",
              it -> it.baseEjectionTime(ofSeconds(7))),
          new Case(
              "maxEjectionTime",
              "max-ejection-time",
              "2m",
              it -> it.maxEjectionTime(ofSeconds(120))),
          new Case(
              RATE + "stdevFactor",
              2500,
              "success-rate-deviations",
              2.5,
              it -> it.successRateDeviations(2.5)),
          new Case(
              RATE + "enforcementPercentage",
              0,
              "success-rate-deviations",
              0,
              it -> it.successRateDeviations(0)),
          new Case(
              "successRateEjection",
              false,
              "success-rate-deviations",
              0,
              it -> it.successRateDeviations(0)),
          new Case(
              RATE + "minimumHosts",
              "success-rate-min-servers",
              7,
              it -> it.successRateMinServers(7)),
          new Case(
              RATE + "requestVolume", "success-rate-min-calls", 8, it -> it.successRateMinCalls(8)),
          new Case(SHARE + "threshold", "failure-percent", 60, it -> it.failurePercent(60)),
          new Case(
              SHARE + "enforcementPercentage",
              0,
              "failure-percent",
              100,
              it -> it.failurePercent(100)),
          new Case(
              "failurePercentageEjection",
              false,
              "failure-percent",
              100,
              it -> it.failurePercent(100)),
          new Case(SHARE + "requestVolume", "failure-min-calls", 9, it -> it.failureMinCalls(9)));

  static final List<Case> REFUSED =
      List.of(
          new Case("consecutiveFailures", "consecutive-failures", -1, null),
          new Case("consecutiveFailures", "consecutive-failures", "many", null),
          new Case("maxEjectionPercent", "max-ejection-percent", 101, null),
          new Case("interval", "interval", "0s", null),
          new Case("interval", "interval", "soon", null),
          new Case("baseEjectionTime", "base-ejection-time", "0s", null),
          new Case("maxEjectionTime", "max-ejection-time", "0s", null),
          new Case(RATE + "stdevFactor", 100_001, "success-rate-deviations", 100.001, null),
          new Case(RATE + "minimumHosts", "success-rate-min-servers", -1, null),
          new Case(RATE + "requestVolume", "success-rate-min-calls", -1, null),
          new Case(SHARE + "threshold", "failure-percent", 101, null),
          new Case(SHARE + "requestVolume", "failure-min-calls", -1, null));

  @Test
  void theTableHasEverySetting() {
    List<String> properties =
        Stream.of(Outliers.Builder.class.getMethods())
            .filter(method -> method.getReturnType() == Outliers.Builder.class)
            .map(method -> method.getName().replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT))
            .toList();

    assertThat(ACCEPTED).extracting(Case::property).hasSameElementsAs(properties);
    assertThat(REFUSED).extracting(Case::property).hasSameElementsAs(properties);
  }

  @ParameterizedTest
  @FieldSource("ACCEPTED")
  void aSettingMeansTheSameInAll(Case setting) {
    assertAllRead(
        setting.tree(),
        setting.property,
        setting.propertyValue,
        List.of(setting.meaning.apply(Outliers.builder()).build()));
  }

  @Test
  void ejectionCanBeTurnedOnAndOffInAll() {
    assertAllRead(true, "enabled", true, List.of(Outliers.ofDefaults()));
    assertAllRead(false, "enabled", false, List.of());
  }

  @ParameterizedTest
  @FieldSource("REFUSED")
  void aBadValueIsRefusedByAllAtItsPlace(Case setting) {
    Map<String, ?> config = Map.of("outlierDetection", setting.tree());

    assertThatThrownBy(() -> inFile(Map.of("health", config))).hasMessageContaining(setting.field);
    assertThatThrownBy(() -> GrpcEjection.of(config)).hasMessageContaining(setting.field);
    assertThatThrownBy(() -> inSpring("defaults", setting.property, setting.propertyValue))
        .hasMessageContaining("fairlead.defaults.outliers");
  }

  @Test
  void grpcsOwnPolicyMeansTheSameInAFileAndInAChannel() {
    Map<String, ?> config =
        Map.of(
            "childPolicy",
            Map.of(
                "outlier_detection_experimental",
                Map.of("failurePercentageEjection", Map.of(), "childPolicy", "adaptive")));
    List<Outliers> expected =
        List.of(
            Outliers.builder()
                .consecutiveFailures(0)
                .successRateDeviations(0)
                .maxEjectionPercent(10)
                .build());

    assertThat(GrpcEjection.of(config)).isEqualTo(expected);
    assertThat(inFile(Map.of("policy", Map.of("fairlead", config))))
        .isEqualTo(recipeWith(expected));
    assertThat(inFile(Map.of("policy", config.get("childPolicy")))).isEqualTo(recipeWith(expected));
  }

  private static void assertAllRead(
      Object tree, String property, Object value, List<Outliers> expected) {
    Map<String, ?> config = Map.of("outlierDetection", tree);
    Balancer.Builder recipe = recipeWith(expected);

    assertThat(inFile(Map.of("health", config))).as("a file").isEqualTo(recipe);
    assertThat(inFile(Map.of("policy", Map.of("fairlead", config))))
        .as("a service config in a file")
        .isEqualTo(recipe);
    assertThat(GrpcEjection.of(config)).as("gRPC").isEqualTo(expected);
    assertThat(inSpring("defaults", property, value)).as("Spring's defaults").isEqualTo(recipe);
    assertThat(inSpring("services.orders", property, value))
        .as("a Spring service")
        .isEqualTo(recipe);
  }

  private static Balancer.Builder recipeWith(List<Outliers> trackers) {
    Balancer.Builder recipe = Balancer.builder(Policies.adaptive()).name("any");
    trackers.forEach(recipe::health);
    return recipe;
  }

  private static Balancer.Builder inFile(Map<String, ?> config) {
    var recipes = new ArrayList<Balancer.Builder>();
    JsonRouter.builder()
        .eachBalancer(recipe -> recipes.add(recipe.copy()))
        .parse(json(config))
        .close();
    return recipes.get(0).name("any");
  }

  private static String json(Object tree) {
    if (tree instanceof Map<?, ?> fields) {
      return fields.entrySet().stream()
          .map(field -> json(field.getKey()) + ": " + json(field.getValue()))
          .collect(Collectors.joining(", ", "{", "}"));
    }
    return tree instanceof String text ? '"' + text + '"' : tree.toString();
  }

  private static Balancer.Builder inSpring(String place, String property, Object value) {
    return SpringEjection.of(
            Map.of("fairlead." + place + ".outliers." + property, value.toString()), "orders")
        .name("any");
  }
}
