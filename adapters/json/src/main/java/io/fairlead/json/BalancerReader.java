package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.picker.PolicyProvider;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import io.fairlead.support.Randomness;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Reads the balancers of one config. Not thread-safe. */
final class BalancerReader {
  private final ConfigExtensions dialect;

  /** The trackers that gRPC's policies have asked for in the policy being read. */
  private final List<HealthTracker> fromPolicy = new ArrayList<>();

  /** The {@code health} of the {@code fairlead} policy, if the policy being read has one. */
  private @Nullable Config channelHealth;

  BalancerReader(ConfigExtensions dialect) {
    this.dialect = dialect;
  }

  /** Returns the dialect's policies, and those of a gRPC channel that also say when to eject. */
  PolicyRegistry registry() {
    return dialect
        .policies()
        .with(new OutlierPolicy("outlier_detection_experimental", fromPolicy))
        .with(new OutlierPolicy("outlier_detection", fromPolicy))
        .with(new ChannelPolicy());
  }

  RouterPlan.Leaf read(Config config, String name) {
    Config policyField = policyField(config);
    Policy policy = policyField.asPolicy();
    var trackers = new ArrayList<>(fromPolicy);
    fromPolicy.clear();

    Balancer.Builder recipe = Balancer.builder(policy).name(name);
    Config health = config.get("health");
    dialect
        .trackers()
        .forEach(
            (key, reader) ->
                health.get(key).ifPresent(reader, tracker -> tracker.ifPresent(trackers::add)));
    trackers.forEach(recipe::health);
    readFailOpenRule(channelHealth == null ? health : inPlaceOf(health, channelHealth), recipe);
    channelHealth = null;
    config.get("max_in_flight").ifPresent(Config::asInt, recipe::maxInFlight);
    config.get("max_in_flight_per_server").ifPresent(Config::asInt, recipe::maxInFlightPerServer);
    dialect.eachBalancer().accept(recipe);
    recipe.build(); // what the builder refuses must not be met half-way through applying

    Config listed = config.get("servers");
    List<Endpoint> servers = null;
    if (listed.isPresent()) {
      List<Endpoint> endpoints = listed.asList().stream().map(BalancerReader::server).toList();
      tryOut(policy, policyField, listed.map(unused -> trialPool(endpoints)));
      servers = endpoints;
    }
    return new RouterPlan.Leaf(
        recipe, servers, trackers.stream().filter(t -> !t.isAdvisory()).toList());
  }

  private static void readFailOpenRule(Config health, Balancer.Builder recipe) {
    Config panic = health.get("panic_threshold");
    panic.ifPresent(Config::asInt, recipe::panicThreshold);
    if (health.get("fail_closed").or(false).asBoolean()) {
      Config.oneOf(health.get("fail_closed"), panic);
      recipe.failClosed();
    }
  }

  /** Returns {@code channelHealth}, unless {@code health} also has a say in what that settles. */
  private static Config inPlaceOf(Config health, Config channelHealth) {
    for (String name : List.of("outlier_detection", "panic_threshold", "fail_closed")) {
      if (health.get(name).isPresent()) {
        throw health.get(name).error("the fairlead policy has this setting too; give it there");
      }
    }
    return channelHealth;
  }

  /** Reads a policy that chooses among children, which have no health of their own to track. */
  Policy readChoice(Config field, Pool children) {
    Policy policy = field.asPolicy();
    if (!fromPolicy.isEmpty() || channelHealth != null) {
      throw field.error("outlier detection belongs in a child, not in the choice among children");
    }
    tryOut(policy, field, children);
    return policy;
  }

  private static Config policyField(Config config) {
    Config field = Config.oneOf(config.get("policy"), config.get("load_balancing_config"));
    Config oldForm = config.get("load_balancing_policy");
    if (field.isPresent() && !(field.isList() && field.asList().isEmpty())) {
      return field;
    }
    return oldForm.or("adaptive");
  }

  /** Returns a pool for one trial build, after which no rebuild is wanted. */
  static Pool trialPool(List<? extends Server> servers) {
    return Pool.of(servers, Time.system(), Randomness.unseeded(), delay -> {});
  }

  private static void tryOut(Policy policy, Config field, Pool pool) {
    try {
      pool.pickerFor(policy, null);
    } catch (RuntimeException e) {
      ConfigException error = field.error("the policy fails: " + Checks.printable(e.toString()));
      error.addSuppressed(e);
      throw error;
    }
  }

  private static Endpoint server(Config entry) {
    Config address = entry.isObject() ? entry.get("address") : entry;
    Endpoint server = address.map(text -> Endpoint.of(text.asText()));
    if (!entry.isObject()) {
      return server;
    }
    server = with(server, entry.get("id"), (old, id) -> old.withId(id.asText()));
    server = with(server, entry.get("weight"), (old, weight) -> old.withWeight(weight.asInt()));
    server = with(server, entry.get("zone"), (old, zone) -> old.withZone(zone.asText()));
    server = with(server, entry.get("priority"), (old, tier) -> old.withPriority(tier.asInt()));
    server = with(server, entry.get("draining"), (old, flag) -> old.withDraining(flag.asBoolean()));
    return with(server, entry.get("metadata"), BalancerReader::withMetadata);
  }

  private static Endpoint withMetadata(Endpoint server, Config field) {
    Map<String, Config> labels = field.asMap();
    Checks.inRange("the number of labels", labels.size(), 0, 256);
    for (Map.Entry<String, Config> label : labels.entrySet()) {
      server = server.withMetadata(label.getKey(), label.getValue().asText());
    }
    return server;
  }

  private static Endpoint with(
      Endpoint server, Config field, BiFunction<Endpoint, Config, Endpoint> change) {
    return field.isPresent() ? field.map(value -> change.apply(server, value)) : server;
  }

  /** The gRPC adapter's policy, less the fields that only a channel can follow. */
  private final class ChannelPolicy implements PolicyProvider {
    @Override
    public String name() {
      return "fairlead";
    }

    @Override
    public Policy create(Config config) {
      Config health = config.get("health");
      Config ejection =
          Config.oneOf(config.get("outlier_detection"), health.get("outlier_detection"));
      TrackerReader.outliers(ejection.or(true)).ifPresent(fromPolicy::add);
      channelHealth = health;
      return Config.oneOf(config.get("child_policy"), config.get("policy"))
          .or("adaptive")
          .asPolicy();
    }
  }

  private record OutlierPolicy(String name, List<HealthTracker> trackers)
      implements PolicyProvider {
    @Override
    public Policy create(Config config) {
      trackers.add(TrackerReader.grpcOutliers(config));
      return config.get("child_policy").asPolicy();
    }
  }
}
