package io.fairlead.picker;

import io.fairlead.Policy;
import io.fairlead.picker.internal.basic.LatencyWeighted;
import io.fairlead.picker.internal.basic.LeastRequest;
import io.fairlead.picker.internal.basic.LoadWeighted;
import io.fairlead.picker.internal.basic.PickFirst;
import io.fairlead.picker.internal.combinator.BoundedLoad;
import io.fairlead.picker.internal.combinator.MetadataFilter;
import io.fairlead.picker.internal.combinator.MetadataSelection;
import io.fairlead.picker.internal.combinator.Priority;
import io.fairlead.picker.internal.combinator.SlowStart;
import io.fairlead.picker.internal.combinator.Split;
import io.fairlead.picker.internal.combinator.Subset;
import io.fairlead.picker.internal.combinator.TierPicker;
import io.fairlead.picker.internal.combinator.ZonePreference;
import io.fairlead.picker.internal.hashing.Maglev;
import io.fairlead.picker.internal.hashing.RingHash;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.HashMap;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;

/** The names and fields of the built-in policies, which are gRPC's wherever it has the same. */
final class BuiltInPolicies {
  private static final Duration SHORTEST_UPDATE_PERIOD = Duration.ofMillis(100);
  private static final int MOST_CHOICES = 10;
  private static final int DEEPEST_BY_METADATA = 8;

  private BuiltInPolicies() {}

  record Provider(String name, Function<Config, Policy> factory) implements PolicyProvider {
    @Override
    public Policy create(Config config) {
      return factory.apply(config);
    }
  }

  static Stream<PolicyProvider> providers() {
    return Stream.of(
        new Provider("adaptive", config -> Policies.adaptive()),
        new Provider("round_robin", config -> Policies.roundRobin()),
        new Provider("striped_round_robin", config -> Policies.stripedRoundRobin()),
        new Provider("static_weighted_round_robin", config -> Policies.weightedRoundRobin()),
        new Provider("weighted_round_robin", BuiltInPolicies::loadWeighted),
        new Provider("random", config -> Policies.random()),
        new Provider(
            "pick_first",
            config -> new PickFirst(config.get("shuffle_address_list").or(false).asBoolean())),
        new Provider("least_request", BuiltInPolicies::leastRequest),
        new Provider("least_request_experimental", BuiltInPolicies::leastRequest),
        new Provider("latency_weighted", config -> new LatencyWeighted(updatePeriod(config))),
        new Provider("ring_hash", BuiltInPolicies::ringHash),
        new Provider("ring_hash_experimental", BuiltInPolicies::ringHash),
        new Provider(
            "maglev",
            config ->
                config
                    .get("table_size")
                    .or(Maglev.DEFAULT_SIZE)
                    .map(size -> new Maglev(size.asInt()))),
        new Provider("rendezvous", config -> Policies.rendezvous()),
        new Provider("priority", config -> new Priority(headroom(config), child(config))),
        new Provider("prefer_zone", BuiltInPolicies::preferZone),
        new Provider("random_subsetting", BuiltInPolicies::subset),
        new Provider("random_subsetting_experimental", BuiltInPolicies::subset),
        new Provider(
            "slow_start", config -> new SlowStart(positive(config.get("window")), child(config))),
        new Provider("bounded_load", BuiltInPolicies::boundedLoad),
        new Provider("by_metadata", BuiltInPolicies::byMetadata),
        new Provider(
            "where",
            config -> new MetadataFilter(key(config), config.get("value").asText(), child(config))),
        new Provider("split", BuiltInPolicies::split),
        new Provider("none", config -> Policies.none()));
  }

  private static Policy leastRequest(Config config) {
    Config count = config.get("choice_count").or(2);
    if (count.asInt() > MOST_CHOICES) {
      count.warn("as in gRPC, a count above 10 means 10");
    }
    return count.map(unused -> new LeastRequest(Math.min(MOST_CHOICES, count.asInt())));
  }

  private static Policy loadWeighted(Config config) {
    LoadWeighted defaults = LoadWeighted.DEFAULTS;
    return new LoadWeighted(
        updatePeriod(config),
        config.get("blackout_period").or(defaults.blackout()).asDuration(),
        positive(config.get("weight_expiration_period").or(defaults.expiry())),
        atLeast(0, config.get("error_utilization_penalty").or(defaults.errorPenalty())));
  }

  private static Duration updatePeriod(Config config) {
    Config period = config.get("weight_update_period").or(LoadWeighted.DEFAULTS.refresh());
    if (period.asDuration().compareTo(SHORTEST_UPDATE_PERIOD) >= 0) {
      return period.asDuration();
    }
    period.warn("as in gRPC, a period under 100ms means 100ms");
    return SHORTEST_UPDATE_PERIOD;
  }

  private static Policy ringHash(Config config) {
    boolean rescales = config.get("rescale").or(true).asBoolean();
    return config
        .get("points_per_weight")
        .or(RingHash.DEFAULT_POINTS)
        .map(points -> new RingHash(points.asInt(), rescales));
  }

  private static Policy preferZone(Config config) {
    return config
        .get("zone")
        .map(zone -> new ZonePreference(zone.asText(), headroom(config), child(config)));
  }

  private static Policy subset(Config config) {
    Config client = config.get("client_id");
    String clientId = client.isPresent() ? client.asText() : null;
    Policy policy =
        config.get("subset_size").map(size -> new Subset(size.asInt(), clientId, child(config)));
    warnIfAround(config, "it sees only the subset", Set.of("priority", "prefer_zone"));
    return policy;
  }

  private static Policy boundedLoad(Config config) {
    double factor = atLeast(1, config.get("factor").or(BoundedLoad.DEFAULT_FACTOR));
    Policy policy =
        config
            .get("floor")
            .or(BoundedLoad.DEFAULT_FLOOR)
            .map(floor -> new BoundedLoad(factor, floor.asInt(), child(config)));
    warnIfAround(
        config,
        "the bound counts servers that it holds in reserve",
        Set.of("priority", "prefer_zone", "split"));
    return policy;
  }

  /** Warns if one of {@code outer}, which belong around this policy, is nested in it. */
  private static void warnIfAround(Config config, String harm, Set<String> outer) {
    config
        .reading
        .builtIn(config.policies().get(0))
        .filter(child -> outer.contains(child.name()))
        .ifPresent(
            child ->
                child
                    .fields()
                    .warn(
                        "nested this way, %s; put %s on the outside"
                            .formatted(harm, child.name())));
  }

  private static Policy byMetadata(Config config) {
    Config fallback = config.get("fallback_policy");
    // With no fallback the child is built twice, so the work doubles with each level of nesting.
    if (!fallback.isPresent() && config.timesWithin("by_metadata") > DEEPEST_BY_METADATA) {
      throw config.error(
          "it needs a fallback_policy to nest more than " + DEEPEST_BY_METADATA + " deep");
    }
    Policy child = child(config);
    return new MetadataSelection(
        key(config), child, fallback.isPresent() ? fallback.asPolicy() : child);
  }

  private static Policy split(Config config) {
    Config sides = config.get("weights");
    var weights = new HashMap<String, Integer>();
    sides
        .asMap()
        .forEach(
            (value, side) ->
                weights.put(
                    value, side.map(weight -> Checks.atLeast("the weight", weight.asInt(), 0))));
    return sides.map(unused -> new Split(key(config), weights, child(config)));
  }

  private static Policy child(Config config) {
    return config.get("child_policy").asPolicy();
  }

  private static String key(Config config) {
    return config.get("key").asText();
  }

  private static double headroom(Config config) {
    return atLeast(1, config.get("headroom").or(TierPicker.DEFAULT_HEADROOM));
  }

  private static double atLeast(double min, Config field) {
    return field.map(value -> Checks.inRange("it", value.asDouble(), min, Double.MAX_VALUE));
  }

  private static Duration positive(Config field) {
    return field.map(value -> Checks.positive("it", value.asDuration()));
  }
}
