package io.fairlead.json;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.networknt.schema.Schema;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.SpecificationVersion;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import tools.jackson.core.json.JsonReadFeature;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.node.ObjectNode;

/**
 * Holds the schema and the readers to each other. To add a field, read it, describe it in
 * router.schema.json, and use it in every-field.json. A test here fails until all three are done.
 */
class SchemaTest {
  private static final JsonMapper JSON =
      JsonMapper.builder()
          .enable(
              JsonReadFeature.ALLOW_SINGLE_QUOTES, JsonReadFeature.ALLOW_UNQUOTED_PROPERTY_NAMES)
          .build();
  private static final JsonNode ROOT = resource("/META-INF/fairlead/router.schema.json");
  private static final JsonNode POLICIES = ROOT.at("/definitions/policies");
  private static final JsonNode SAMPLES = resource("/every-field.json");
  private static final Schema SCHEMA =
      SchemaRegistry.withDefaultDialect(SpecificationVersion.DRAFT_7).getSchema(ROOT);

  /** Far from every real name, so that its warning lists all the fields of its object. */
  private static final String STRANGER = "zzzzzzzzzz";

  private static JsonNode resource(String name) {
    return JSON.readTree(JsonRouter.class.getResourceAsStream(name));
  }

  /** Returns each sample router as a whole config, and then all as the children of one. */
  private static List<ObjectNode> configs() {
    var configs = new ArrayList<ObjectNode>();
    ObjectNode parent = (ObjectNode) SAMPLES.get("top").deepCopy();
    ObjectNode children = parent.put("route_attribute", "r").putObject("children");
    for (JsonNode router : SAMPLES.get("routers")) {
      configs.add((ObjectNode) router.deepCopy());
      children.set("c" + children.size(), router.deepCopy());
    }
    configs.add((ObjectNode) SAMPLES.get("other_top").deepCopy());
    configs.add(parent);
    return configs;
  }

  private static JsonNode resolve(JsonNode schema) {
    if (schema.has("$ref")) {
      return resolve(ROOT.at(schema.get("$ref").asString().substring(1)));
    }
    return schema.has("allOf") ? resolve(schema.get("allOf").get(0)) : schema;
  }

  /** Gives {@code visitor} each object within {@code value}, and the schema that describes it. */
  private static void walk(
      JsonNode value, JsonNode given, BiConsumer<ObjectNode, JsonNode> visitor) {
    JsonNode schema = resolve(given);
    boolean isPolicy = schema.equals(ROOT.at("/definitions/policy"));
    if (value instanceof ObjectNode object) {
      JsonNode described = isPolicy ? POLICIES : schema;
      for (String name : List.copyOf(object.propertyNames())) {
        walk(object.get(name), fieldOf(described, name), visitor);
      }
      visitor.accept(object, described);
    } else {
      value.forEach(item -> walk(item, isPolicy ? schema : schema.path("items"), visitor));
    }
  }

  private static JsonNode fieldOf(JsonNode schema, String name) {
    return schema.has("properties")
        ? schema.get("properties").path(name)
        : schema.path("additionalProperties");
  }

  private static Set<String> fieldsOf(JsonNode schema) {
    return new TreeSet<>(schema.path("properties").propertyNames());
  }

  @Test
  void bothAcceptTheSamplesWithoutAWarning() {
    for (ObjectNode config : configs()) {
      assertThat(SCHEMA.validate(config)).as("%s", config).isEmpty();
      assertThat(Plans.warnings(config.toString())).as("%s", config).isEmpty();
    }
  }

  @Test
  void theSamplesUseEveryFieldOfTheSchema() {
    var used = new IdentityHashMap<JsonNode, Set<String>>();
    for (ObjectNode config : configs()) {
      walk(
          config,
          ROOT,
          (object, schema) ->
              used.computeIfAbsent(schema, it -> new TreeSet<>()).addAll(object.propertyNames()));
    }
    assertThat(used).hasSizeGreaterThan(30);
    used.forEach(
        (schema, names) -> {
          if (schema.has("properties")) {
            assertThat(names)
                .as("the samples of %s", schema.get("description"))
                .isEqualTo(fieldsOf(schema));
          }
        });
  }

  @Test
  void theReadersAskForExactlyTheFieldsOfTheSchema() {
    var asked = new IdentityHashMap<JsonNode, Set<String>>();
    for (ObjectNode config : configs()) {
      var schemas = new IdentityHashMap<JsonNode, JsonNode>();
      walk(config, ROOT, schemas::put);
      schemas.values().removeIf(schema -> !schema.has("properties") || schema.equals(POLICIES));
      schemas.keySet().forEach(object -> ((ObjectNode) object).put(STRANGER, 1));

      List<JsonConfigException> warnings = Plans.read(config.toString()).warnings().all();
      assertThat(warnings).hasSize(schemas.size());
      for (JsonConfigException warning : warnings) {
        JsonNode object = config;
        for (Object step : warning.path().subList(0, warning.path().size() - 1)) {
          object = step instanceof Integer index ? object.get(index) : object.get((String) step);
        }
        Set<String> names = asked.computeIfAbsent(schemas.get(object), it -> new TreeSet<>());
        if (warning.problem().endsWith("]")) {
          Stream.of(warning.problem().replaceAll(".*\\[|]", "").split(", ", -1))
              .forEach(names::add);
        }
      }
    }
    asked.get(ROOT.at("/definitions/source")).remove("scripted"); // SourceTest's own
    asked.forEach(
        (schema, names) ->
            assertThat(fieldsOf(schema))
                .as("the schema of %s", schema.get("description"))
                .isEqualTo(names));
  }

  @Test
  void theSchemaHasEveryPolicy() {
    List<String> names = new BalancerReader(Plans.DEFAULTS).registry().names();

    assertThat(fieldsOf(POLICIES)).containsExactlyElementsOf(names);
    for (String name : names) {
      assertAgree(JSON.readTree("{policy: '" + name + "'}"));
      assertAgree(JSON.readTree("{policy: [{" + name + ": []}]}"));
    }
  }

  @Test
  void bothHaveTheSameTypesRangesAndRequiredFields() {
    List<ObjectNode> configs = configs();
    configs.set(configs.size() - 1, (ObjectNode) SAMPLES.get("top").deepCopy());
    for (ObjectNode config : configs) {
      walk(
          config,
          ROOT,
          (object, schema) -> {
            for (String name : List.copyOf(object.propertyNames())) {
              JsonNode original = object.get(name);
              for (JsonNode other : variations(original, resolve(fieldOf(schema, name)))) {
                object.set(name, other);
                assertAgree(config);
              }
              // A group's fields depend on each other in ways that a schema cannot state.
              if (schema.has("properties") && !config.has("children") && !name.equals("source")) {
                object.remove(name);
                if (!object.equals(config.get("source"))) {
                  assertAgree(config);
                }
              }
              object.set(name, original);
            }
          });
    }
  }

  private static List<JsonNode> variations(JsonNode value, JsonNode schema) {
    var texts = new ArrayList<String>();
    if (value.isValueNode()) {
      texts.add("[[]]");
    }
    if (value.isNumber()) {
      texts.add("1.5");
      for (int side : List.of(-1, 1)) {
        JsonNode bound = schema.get(side < 0 ? "minimum" : "maximum");
        if (bound != null) {
          texts.add(bound.toString());
          texts.add(bound.decimalValue().add(BigDecimal.valueOf(side)).toString());
        }
      }
    } else if (schema.equals(ROOT.at("/definitions/duration"))) {
      texts.addAll(List.of("10", "'10'", "'soon'", "'-1s'"));
    }
    return texts.stream().map(JSON::readTree).toList();
  }

  private static void assertAgree(JsonNode config) {
    Throwable refusal = catchThrowable(() -> Plans.read(config.toString()));
    assertThat(SCHEMA.validate(config).isEmpty())
        .as("whether the schema accepts %s, of which the reader says %s", config, refusal)
        .isEqualTo(refusal == null);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{sevrers: []}",
        "{children: {a: {retry_policy: {}}}, weights: {a: 1}}",
        "{children: {a: {}}}",
        "{children: {a: {}}, weights: {a: 1}, failover: '1s'}",
        "{servers: ['a:1'], source: {dns: 'localhost:1'}}",
        "{health: {http_probe: true}}",
        "{policy: 'fastest'}"
      })
  void theSchemaFlagsWhatTheReaderRefusesOrWarnsOf(String text) {
    assertThat(SCHEMA.validate(JSON.readTree(text))).isNotEmpty();
    assertThat(catchThrowable(() -> Plans.read(text).warnings().refuse()))
        .isInstanceOf(JsonConfigException.class);
  }

  @Test
  void bothLeaveRoomForEditorsAndNewPolicies() {
    JsonNode config =
        JSON.readTree("{'$schema': 's.json', 'x-note': [1], policy: [{newer: {a: 1}}, 'random']}");

    assertThat(SCHEMA.validate(config)).isEmpty();
    assertThat(Plans.read(config.toString()).unknownFields()).isEmpty();
  }
}
