package io.fairlead.picker;

import io.fairlead.Policy;
import io.fairlead.Server;
import io.fairlead.picker.ConfigReading.BuiltIn;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.ToIntFunction;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Warns where a policy and a fixed list of servers do not fit each other.
 *
 * <p>It reasons from the names and fields of the built-in policies. Trial picks would be simpler,
 * but cannot show that a server is never chosen, or that a setting matters only after a failure. A
 * policy from any other provider may use anything and choose anyone, so it causes no warning.
 */
final class PolicyFit {
  private static final Set<String> IGNORE_WEIGHTS =
      Set.of("round_robin", "striped_round_robin", "pick_first", "none");

  /** Bounds the search for a near name, in a list whose labels are all different. */
  private static final int MOST_NAMES_COMPARED = 100;

  private static final int MOST_SERVERS_NAMED = 100;

  private final Map<Config, ? extends Server> servers;
  private final List<Node> nodes = new ArrayList<>();
  private final Node root;

  /**
   * One policy of the tree. Fields are read here once, and not again for each server.
   *
   * @param name empty for a policy that is not built in, which has no {@code fields}
   * @param key the metadata key that the policy selects by, or empty
   * @param values the metadata values that the policy names, and where
   */
  private record Node(
      String name,
      @Nullable Config fields,
      String key,
      Map<String, Config> values,
      List<Node> children) {
    Config field(String field) {
      return Objects.requireNonNull(fields).get(field);
    }
  }

  PolicyFit(ConfigReading reading, Policy policy, Map<Config, ? extends Server> servers) {
    this.servers = servers;
    this.root = node(reading, reading.builtIn(policy));
  }

  private Node node(ConfigReading reading, Optional<BuiltIn> source) {
    Node node =
        source
            .map(it -> builtInNode(reading, it.name(), it.fields()))
            .orElseGet(() -> new Node("", null, "", Map.of(), List.of()));
    nodes.add(node);
    return node;
  }

  private Node builtInNode(ConfigReading reading, String name, Config fields) {
    List<Node> children =
        fields.policies().stream().map(child -> node(reading, reading.builtIn(child))).toList();
    Map<String, Config> values =
        switch (name) {
          case "split" -> fields.get("weights").asMap();
          case "where" -> Map.of(fields.get("value").asText(), fields.get("value"));
          default -> Map.of();
        };
    boolean selects = !values.isEmpty() || name.equals("by_metadata");
    return new Node(name, fields, selects ? fields.get("key").asText() : "", values, children);
  }

  void check() {
    if (servers.isEmpty()) {
      return;
    }
    checkWeights();
    checkPriorities();
    for (Node node : nodes) {
      switch (node.name) {
        case "prefer_zone" -> checkZone(node.field("zone"));
        case "split", "where", "by_metadata" -> checkLabels(node);
        case "random_subsetting", "random_subsetting_experimental" ->
            checkSubset(node.field("subset_size"));
        default -> {}
      }
    }
    checkEveryServerCanBeChosen();
  }

  private void checkWeights() {
    List<String> leaves =
        nodes.stream().filter(node -> node.children.isEmpty()).map(Node::name).toList();
    if (IGNORE_WEIGHTS.containsAll(leaves)) {
      // A weight of 0 takes a server out under every policy, so only the others are compared.
      firstSetIfTheyDiffer(Server::weight, 1, 1)
          .ifPresent(
              entry ->
                  within(entry, "weight")
                      .warn(
                          "the weights differ, but %s ignores them; static_weighted_round_robin, random and adaptive follow them"
                              .formatted(leaves.get(0))));
    }
  }

  private void checkPriorities() {
    Optional<Config> differing = firstSetIfTheyDiffer(Server::priority, 0, 0);
    List<Node> tiers = nodes.stream().filter(node -> node.name.equals("priority")).toList();
    if (differing.isEmpty()) {
      for (Node tier : tiers) {
        Objects.requireNonNull(tier.fields)
            .warn("this policy has no effect, as every server has the same priority");
      }
    } else if (tiers.isEmpty() && nodes.stream().noneMatch(node -> node.fields == null)) {
      within(differing.get(), "priority")
          .warn(
              "the priorities differ, but the policy ignores them; make it the child_policy of a priority policy");
    }
  }

  /**
   * Returns the first entry that is not at the default, if the values from {@code least} differ.
   */
  private Optional<Config> firstSetIfTheyDiffer(
      ToIntFunction<Server> setting, int byDefault, int least) {
    long values =
        servers.values().stream().mapToInt(setting).filter(it -> it >= least).distinct().count();
    return servers.entrySet().stream()
        .filter(entry -> values > 1)
        .filter(entry -> setting.applyAsInt(entry.getValue()) >= least)
        .filter(entry -> setting.applyAsInt(entry.getValue()) != byDefault)
        .map(Map.Entry::getKey)
        .findFirst();
  }

  private void checkZone(Config field) {
    String zone = field.asText().strip();
    Set<String> zones = distinct(Server::zone);
    if (zones.stream().noneMatch(it -> it.strip().equalsIgnoreCase(zone))) {
      field.warn("no server is in the zone " + Checks.quote(zone) + suggestion(zone, zones));
    }
  }

  private void checkSubset(Config size) {
    if (size.asInt() >= servers.size()) {
      size.warn("this has no effect, as the list has only " + servers.size() + " server(s)");
    }
  }

  private void checkLabels(Node node) {
    Set<String> labels = distinct(server -> server.metadata().get(node.key));
    if (labels.isEmpty()) {
      Set<String> keys =
          servers.values().stream()
              .flatMap(server -> server.metadata().keySet().stream())
              .collect(Collectors.toSet());
      node.field("key")
          .warn(
              "no server has the metadata " + Checks.quote(node.key) + suggestion(node.key, keys));
      return;
    }
    List<String> unclaimed = labels.stream().filter(it -> !node.values.containsKey(it)).toList();
    node.values.forEach(
        (value, field) -> {
          if (!labels.contains(value) && !(node.name.equals("split") && field.asInt() == 0)) {
            field.warn("no server has " + label(node.key, value) + suggestion(value, unclaimed));
          }
        });
    if (node.name.equals("by_metadata")) {
      checkOneSpelling(node, labels);
    }
  }

  private static void checkOneSpelling(Node node, Set<String> labels) {
    var spellings = new LinkedHashMap<String, String>();
    for (String value : labels) {
      String other = spellings.putIfAbsent(Config.canonical(value), value);
      if (other != null) {
        node.field("key")
            .warn(
                "servers have both %s and %s, which match different requests"
                    .formatted(Checks.quote(other), Checks.quote(value)));
        return;
      }
    }
  }

  private void checkEveryServerCanBeChosen() {
    int named = 0;
    for (Map.Entry<Config, ? extends Server> entry : servers.entrySet()) {
      Server server = entry.getValue();
      Node barrier = server.weight() == 0 || server.draining() ? null : barrier(root, server);
      if (barrier == null || barrier.key.isEmpty()) {
        continue;
      }
      String value = server.metadata().get(barrier.key);
      if (barrier.name.equals("where") && !isNearMiss(barrier, server)) {
        continue; // leaving servers out is what `where` is for
      }
      String reason =
          value == null
              ? "it has no metadata "
                  + Checks.quote(barrier.key)
                  + Spelling.misspelling(barrier.key, server.metadata().keySet())
              : "it has %s, which %s does not name%s"
                  .formatted(
                      label(barrier.key, value),
                      barrier.name,
                      suggestion(value, barrier.values.keySet()));
      within(entry.getKey(), "metadata").warn("this server gets no calls: " + reason);
      if (++named == MOST_SERVERS_NAMED) {
        return;
      }
    }
  }

  /**
   * Returns the policy that keeps every call from {@code server}, or null if a call can reach it.
   */
  private static @Nullable Node barrier(Node node, Server server) {
    if (node.children.isEmpty()) {
      return node.name.equals("none") ? node : null;
    }
    String value = server.metadata().get(node.key);
    if (!node.values.isEmpty() && (value == null || !node.values.containsKey(value))) {
      return node;
    }
    Node first = barrier(node.children.get(0), server);
    if (node.children.size() == 1) {
      return first;
    }
    // Only by_metadata has two children: one for servers with the key, and a fallback for all.
    if (barrier(node.children.get(1), server) == null) {
      return null;
    }
    return value == null ? node : first;
  }

  /** Only case and punctuation count, because values such as v1 and v2 differ on purpose. */
  private static boolean isNearMiss(Node where, Server server) {
    String wanted = where.values.keySet().iterator().next();
    return server.metadata().entrySet().stream()
        .filter(label -> Config.canonical(label.getKey()).equals(Config.canonical(where.key)))
        .map(Map.Entry::getValue)
        .anyMatch(value -> Config.canonical(value).equals(Config.canonical(wanted)));
  }

  private Set<String> distinct(Function<Server, @Nullable String> text) {
    var values = new LinkedHashSet<String>();
    for (Server server : servers.values()) {
      String value = text.apply(server);
      if (value != null) {
        values.add(value);
      }
    }
    return values;
  }

  private static String suggestion(String written, Collection<String> names) {
    return Spelling.suggestion(written, names.stream().limit(MOST_NAMES_COMPARED).toList());
  }

  private static String label(String key, String value) {
    return "the metadata " + Checks.quote(key) + ": " + Checks.quote(value);
  }

  private static Config within(Config entry, String field) {
    return entry.isObject() && entry.get(field).isPresent() ? entry.get(field) : entry;
  }
}
