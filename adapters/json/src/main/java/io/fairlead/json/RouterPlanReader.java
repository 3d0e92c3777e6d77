package io.fairlead.json;

import io.fairlead.Backoff;
import io.fairlead.Pool;
import io.fairlead.Retry;
import io.fairlead.Server;
import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Reads and checks a whole config, without touching any router. */
final class RouterPlanReader {
  /** The id of the only child of a config that describes one balancer. */
  static final String DEFAULT_CHILD = "default";

  // Half a group's limit, since new children are added before old ones go.
  private static final int MOST_CHILDREN = 5_000;
  private static final int DEEPEST_NESTING = 32;
  private static final int LONGEST_ID = 1024;
  private static final int MOST_IDS_SHOWN = 20;

  private final BalancerReader balancers;
  private final ConfigExtensions dialect;

  record Result(RouterPlan.Group root, List<String> unknownFields) {}

  private RouterPlanReader(ConfigExtensions dialect) {
    this.balancers = new BalancerReader(dialect);
    this.dialect = dialect;
  }

  static Result read(ConfigText source, ConfigExtensions dialect) {
    var reader = new RouterPlanReader(dialect);
    Config config = Config.of(JsonTrees.parse(source), reader.balancers.registry());
    try {
      return new Result(reader.root(config), config.warnOfUnknownFields());
    } catch (ConfigException e) {
      throw JsonTrees.locate(source, e);
    }
  }

  private RouterPlan.Group root(Config config) {
    String name = config.get("name").or("router").asText();
    RouterPlan.Group root =
        isGroup(config)
            ? group(config, 1)
            : new RouterPlan.Group(
                BalancerGroup.builder(Aggregators.priority(List.of(DEFAULT_CHILD))),
                Map.of(DEFAULT_CHILD, balancers.read(config, name)));
    BalancerGroup.Builder recipe = root.recipe().name(name);
    config.get("retry_policy").ifPresent(this::retry, recipe::retry);
    config.get("max_waiters").ifPresent(Config::asInt, recipe::maxWaiters);
    return root;
  }

  /**
   * Any of a group's fields will do, or misspelt children would read as a balancer with no list.
   */
  private static boolean isGroup(Config config) {
    Config.oneOf(config.get("servers"), config.get("children"));
    return Stream.of("children", "weights", "priorities", "route_attribute")
        .anyMatch(name -> config.get(name).isPresent());
  }

  private RouterPlan.Group group(Config config, int depth) {
    Config field = config.get("children");
    Map<String, Config> entries = field.asMap();
    if (depth > DEEPEST_NESTING) {
      throw field.error("groups may nest at most " + DEEPEST_NESTING + " deep");
    } else if (entries.size() > MOST_CHILDREN) {
      throw field.error("a group may have at most 5,000 children, but has " + entries.size());
    }
    var children = new LinkedHashMap<String, RouterPlan>();
    entries.forEach((id, entry) -> children.put(id, child(id, entry, depth)));
    BalancerGroup.Builder recipe = BalancerGroup.builder(aggregator(config, entries.keySet()));
    config.get("retention").ifPresent(Config::asDuration, recipe::retention);
    return new RouterPlan.Group(recipe, children);
  }

  private RouterPlan child(String id, Config config, int depth) {
    if (id.isBlank() || id.length() > LONGEST_ID) {
      throw config.error("a child's id must be 1 to 1,024 characters and not blank");
    } else if (!config.isObject()) {
      throw config.error("expected an object that describes a balancer or a group");
    } else if (!isGroup(config)) {
      return balancers.read(config, id);
    }
    RouterPlan.Group group = group(config, depth + 1);
    group.recipe().name(id);
    return group;
  }

  private Aggregator aggregator(Config config, Set<String> ids) {
    Config weights = config.get("weights");
    Config priorities = config.get("priorities");
    Config attribute = config.get("route_attribute");
    if (!Config.oneOf(weights, priorities, attribute).isPresent()) {
      throw config.error("a group needs one of weights, priorities and route_attribute");
    } else if (weights.isPresent()) {
      return weighted(weights, config.get("policy"), ids);
    } else if (priorities.isPresent()) {
      return priority(priorities, config.get("failover"), ids);
    }
    Config fallback = config.get("default_route");
    return fallback.isPresent()
        ? Aggregators.byRoute(attribute.asText(), known(fallback.asText(), fallback, ids))
        : Aggregators.byRoute(attribute.asText());
  }

  private Aggregator weighted(Config field, Config policy, Set<String> ids) {
    var weights = new HashMap<String, Integer>();
    field
        .asMap()
        .forEach(
            (id, weight) ->
                weights.put(
                    known(id, weight, ids), weight.map(it -> Checks.atLeast("it", it.asInt(), 0))));
    requireAll(weights.keySet(), field, ids);
    if (!policy.isPresent()) {
      return Aggregators.weighted(weights);
    }
    Pool children =
        BalancerReader.trialPool(
            ids.stream().map(id -> new Share(id, weights.getOrDefault(id, 0))).toList());
    return Aggregators.weighted(weights, balancers.readChoice(policy, children));
  }

  private record Share(String id, int weight) implements Server {}

  private static Aggregator priority(Config field, Config failover, Set<String> ids) {
    List<String> order = field.asList().stream().map(id -> known(id.asText(), id, ids)).toList();
    Aggregator standard = field.map(unused -> Aggregators.priority(order));
    requireAll(new HashSet<>(order), field, ids);
    return failover.isPresent()
        ? failover.map(time -> Aggregators.priority(order, time.asDuration()))
        : standard;
  }

  // In a file, a name with no child or a child with no name is a slip that would move traffic.

  private static String known(String id, Config field, Set<String> ids) {
    if (!ids.contains(id)) {
      throw field.error(
          "there is no child %s; the children include %s"
              .formatted(
                  Checks.quote(id),
                  ids.stream().limit(MOST_IDS_SHOWN).map(Checks::quote).toList()));
    }
    return id;
  }

  private static void requireAll(Set<String> named, Config field, Set<String> ids) {
    for (String id : ids) {
      if (!named.contains(id)) {
        throw field.error("every child must be named here, but " + Checks.quote(id) + " is not");
      }
    }
  }

  private Retry retry(Config config) {
    Retry.Builder retry = Retry.builder().backoff(backoff(config));
    dialect.retryIf().ifPresent(retry::retryIf);
    config.get("max_attempts").ifPresent(Config::asInt, retry::maxAttempts);
    int reserve =
        config.get("budget_reserve").or(100).map(it -> Checks.atLeast("it", it.asInt(), 1));
    config.get("budget_ratio").or(0.2).map(ratio -> retry.budget(ratio.asDouble(), reserve));
    return retry.build();
  }

  private static Backoff backoff(Config config) {
    Duration initial = config.get("initial_backoff").or("10ms").asDuration();
    double multiplier =
        config
            .get("backoff_multiplier")
            .or(2)
            .map(it -> Checks.inRange("it", it.asDouble(), 1, 100));
    Backoff backoff =
        config
            .get("max_backoff")
            .or(Collections.max(List.of(initial, Duration.ofSeconds(1))))
            .map(
                max ->
                    initial.isZero()
                        ? Backoff.none()
                        : Backoff.exponential(initial, multiplier, max.asDuration()));
    Config jitter = config.get("jitter");
    return jitter.isPresent() ? jitter.map(it -> backoff.withJitter(it.asDouble())) : backoff;
  }
}
