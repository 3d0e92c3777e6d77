package io.fairlead.json;

import io.fairlead.Endpoint;
import io.fairlead.Retry;
import io.fairlead.Server;
import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.group.Aggregator;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads and checks a whole config, without touching any router. */
final class RouterPlanReader {
  /** The id of the only child of a config that describes one balancer. */
  static final String DEFAULT_CHILD = "default";

  private static final int DEEPEST_NESTING = 32;
  private static final int LONGEST_ID = 1024;
  private static final int MOST_IDS_SHOWN = 20;

  private final BalancerReader balancers;
  private final ConfigExtensions extensions;

  record Result(RouterPlan.Group root, List<String> unknownFields, ConfigWarnings warnings) {}

  private RouterPlanReader(ConfigExtensions extensions) {
    this.balancers = new BalancerReader(extensions);
    this.extensions = extensions;
  }

  static Result read(ConfigText source, ConfigExtensions extensions) {
    ConfigTree tree = ConfigTree.parse(source);
    var fields = new LinkedHashMap<>(tree.root());
    fields.keySet().removeIf(RouterPlanReader::isUsersOwn);
    var reader = new RouterPlanReader(extensions);
    PolicyRegistry policies = reader.balancers.registry();
    Config config = Config.of(fields, policies);
    RouterPlan.Group root;
    try {
      root = reader.root(config);
    } catch (ConfigException e) {
      throw tree.error(e.path(), e.problem(), e);
    }
    ConfigWarnings warnings = ConfigWarnings.of(config, tree, policies);
    if (extensions.strict()) {
      warnings.refuse();
    }
    return new Result(root, config.unknownFields(), warnings);
  }

  /** Returns whether a key at the top is for an editor, or holds YAML anchors and notes. */
  static boolean isUsersOwn(String key) {
    return key.equals("$schema") || key.startsWith("x-");
  }

  private RouterPlan.Group root(Config config) {
    String name = config.get("name").or("router").asText();
    RouterPlan.Group root;
    List<Endpoint> listed = null;
    if (isGroup(config)) {
      root = group(config, 1);
    } else {
      RouterPlan.Leaf lone = balancers.read(config, name);
      listed = lone.servers();
      warnIfNoneTakesCalls(config.get("servers"), listed);
      root =
          new RouterPlan.Group(
              BalancerGroup.builder(Aggregators.priority(List.of(DEFAULT_CHILD))),
              Map.of(DEFAULT_CHILD, lone));
    }
    BalancerGroup.Builder recipe = root.recipe().name(name);
    boolean oneServer = listed != null && listed.size() == 1;
    config.get("retry_policy").ifPresent(field -> readRetry(field, oneServer), recipe::retry);
    config.get("call_timeout").ifPresent(Config::asDuration, recipe::timeout);
    config.get("max_waiters").ifPresent(Config::asInt, recipe::maxWaiters);
    return root;
  }

  private Retry readRetry(Config field, boolean oneServer) {
    Config settings = Settings.ifOn(field, extensions.policies()).orElse(null);
    if (settings == null) {
      return Retry.never();
    }
    Retry.Builder retry = Retry.builder();
    extensions.retryIf().ifPresent(retry::retryIf);
    RetryReader.read(settings, retry);
    if (oneServer) {
      Settings.warnIfGiven(
          settings,
          "a hedge needs another server and only one is listed",
          "hedge_after",
          "hedge_at_percentile");
    }
    if (oneServer
        && !RetryReader.reusesServers(settings)
        && settings.get("max_attempts").or(3).asInt() > 1) {
      field.warn(
          "this has no effect, as a retry needs another server and only one is listed; see reuse_servers");
    }
    return retry.build();
  }

  private static void warnIfNoneTakesCalls(Config field, @Nullable List<Endpoint> servers) {
    if (servers != null
        && !servers.isEmpty()
        && servers.stream().allMatch(server -> server.weight() == 0 || server.draining())) {
      field.warn("new calls are refused, as every server is draining or has weight 0");
    }
  }

  /**
   * Any one of a group's fields makes a group. If only {@code children} did, a group that misspelt
   * it would be read as a balancer with no servers.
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
    } else if (entries.size() > SizeLimit.CHILDREN.most) {
      throw field.error(SizeLimit.CHILDREN.problem());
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
    if (!weights.isEmpty() && weights.values().stream().allMatch(weight -> weight == 0)) {
      field.warn("new calls are refused, as every child has weight 0");
    }
    if (!policy.isPresent()) {
      return Aggregators.weighted(weights);
    }
    var children = new LinkedHashMap<Config, Share>();
    field.asMap().forEach((id, weight) -> children.put(weight, new Share(id, weight.asInt())));
    return Aggregators.weighted(weights, balancers.readChoice(policy, children));
  }

  private record Share(String id, int weight) implements Server {}

  private static Aggregator priority(Config field, Config failover, Set<String> ids) {
    List<String> order = field.asList().stream().map(id -> known(id.asText(), id, ids)).toList();
    Aggregator standard = field.map(unused -> Aggregators.priority(order));
    requireAll(new HashSet<>(order), field, ids);
    if (failover.isPresent() && order.size() == 1) {
      failover.warn("this has no effect, as there is no other child to move to");
    }
    return failover.isPresent()
        ? failover.map(time -> Aggregators.priority(order, time.asDuration()))
        : standard;
  }

  // A group allows a name with no child, and the reverse. In a file either is a slip that would
  // move traffic, so both are refused.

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
}
