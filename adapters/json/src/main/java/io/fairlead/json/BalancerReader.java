package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyProvider;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import io.fairlead.support.Randomness;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads the balancers of one config. Not thread-safe. */
final class BalancerReader {
  /** These steer by load or latency, and a group's policy sees neither. */
  private static final Set<Class<?>> LOAD_AWARE =
      Set.of(
          Policies.adaptive().getClass(),
          Policies.leastRequest().getClass(),
          Policies.latencyWeighted().getClass(),
          Policies.loadWeighted().getClass());

  private final ConfigExtensions extensions;

  /** The trackers that gRPC's policies have asked for in the policy being read. */
  private final List<HealthTracker> fromPolicy = new ArrayList<>();

  /** The {@code health} of the {@code fairlead} policy, if the policy being read has one. */
  private @Nullable Config channelHealth;

  /** How many servers the balancer being read lists, or the largest int if it lists none. */
  private int serverCount = Integer.MAX_VALUE;

  BalancerReader(ConfigExtensions extensions) {
    this.extensions = extensions;
  }

  /** Returns the program's policies, and those of a gRPC channel that also say when to eject. */
  PolicyRegistry registry() {
    return extensions
        .policies()
        .with(new OutlierPolicy("outlier_detection_experimental"))
        .with(new OutlierPolicy("outlier_detection"))
        .with(new ChannelPolicy());
  }

  RouterPlan.Leaf read(Config config, String name) {
    Config listed = config.get("servers");
    Map<Config, Endpoint> entries = listed.isPresent() ? ServerReader.read(listed) : Map.of();
    serverCount = entries.isEmpty() ? Integer.MAX_VALUE : entries.size();
    Config policyField = policyField(config);
    Policy policy = policyField.asPolicyOver(entries);

    Balancer.Builder recipe = Balancer.builder(policy).name(name);
    List<HealthTracker> trackers = readHealth(config.get("health"), recipe);
    readLimits(config, recipe);
    extensions.eachBalancer().forEach(change -> change.accept(recipe));
    recipe.build(); // so that a recipe is refused now, and not half-way through applying

    List<Endpoint> servers = null;
    ServerSource<Endpoint> source = null;
    if (listed.isPresent()) {
      servers = List.copyOf(entries.values());
      tryOut(policy, policyField, trialPool(servers));
      Settings.warnIfGiven(config, "servers is given too", "source");
    } else if (config.get("source").isPresent()) {
      source = extensions.sources().read(config.get("source"));
    }
    return new RouterPlan.Leaf(
        recipe, servers, source, trackers.stream().filter(t -> !t.isAdvisory()).toList());
  }

  /** Gives {@code recipe} its trackers, those from the policy first, and returns them. */
  private List<HealthTracker> readHealth(Config health, Balancer.Builder recipe) {
    var trackers = new ArrayList<>(fromPolicy);
    fromPolicy.clear();
    trackers.addAll(trackerReader().read(health, extensions.trackers()));
    trackers.forEach(recipe::health);
    if (trackers.stream().filter(Outliers.class::isInstance).count() > 1) {
      health
          .get("outlier_detection")
          .warn("ejection is set up twice, counting the policy's, and each ejects by itself");
    }

    Config rules = channelHealth == null ? health : inPlaceOf(health, channelHealth);
    channelHealth = null;
    Config panic = rules.get("panic_threshold");
    Config failClosed = rules.get("fail_closed");
    panic.ifPresent(Config::asInt, recipe::panicThreshold);
    if (failClosed.or(false).asBoolean()) {
      Config.oneOf(failClosed, panic);
      recipe.failClosed();
    }
    // The program may add trackers of its own through eachBalancer.
    if (trackers.isEmpty() && extensions.eachBalancer().isEmpty()) {
      String problem = "this has no effect, as no probe or outlier_detection judges the servers";
      if (failClosed.or(false).asBoolean()) {
        failClosed.warn(problem);
      } else if (panic.or(0).asInt() > 0) {
        panic.warn(problem);
      }
    }
    return trackers;
  }

  private void readLimits(Config config, Balancer.Builder recipe) {
    Settings.ifOn(config.get("adaptive_limit"), extensions.policies())
        .ifPresent(
            limit ->
                limit
                    .get("target_latency")
                    .ifPresent(Config::asDuration, recipe.adaptiveLimit()::adaptiveLimit));
    Config total = config.get("max_in_flight");
    Config each = config.get("max_in_flight_per_server");
    total.ifPresent(Config::asInt, recipe::maxInFlight);
    each.ifPresent(Config::asInt, recipe::maxInFlightPerServer);
    if (total.isPresent() && each.isPresent() && each.asInt() > total.asInt()) {
      each.warn("this has no effect, as max_in_flight is lower");
    }
  }

  private TrackerReader trackerReader() {
    return new TrackerReader(extensions.policies(), serverCount);
  }

  /** Returns {@code channelHealth}, and refuses a {@code health} that has the same settings. */
  private static Config inPlaceOf(Config health, Config channelHealth) {
    for (String name : List.of("outlier_detection", "panic_threshold", "fail_closed")) {
      if (health.get(name).isPresent()) {
        throw health.get(name).error("the fairlead policy has this setting too; give it there");
      }
    }
    return channelHealth;
  }

  /** Reads a policy that chooses among children, which have no health of their own to track. */
  Policy readChoice(Config field, Map<Config, ? extends Server> children) {
    Policy policy = field.asPolicyOver(children);
    if (!fromPolicy.isEmpty() || channelHealth != null) {
      throw field.error("outlier detection belongs in a child, not in the choice among children");
    } else if (LOAD_AWARE.contains(policy.getClass())) {
      field.warn("a group's policy sees no load or latency, so this only follows the weights");
    }
    tryOut(policy, field, trialPool(List.copyOf(children.values())));
    return policy;
  }

  private static Config policyField(Config config) {
    Config field = Config.oneOf(config.get("policy"), config.get("load_balancing_config"));
    if (field.isPresent() && !(field.isList() && field.asList().isEmpty())) {
      Settings.warnIfGiven(config, "another field gives the policy", "load_balancing_policy");
      return field;
    }
    return config.get("load_balancing_policy").or("adaptive");
  }

  /** Returns a pool for one trial build, after which no rebuild is wanted. */
  private static Pool trialPool(List<? extends Server> servers) {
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
      channelHealth = health;
      Policy child =
          Config.oneOf(config.get("child_policy"), config.get("policy")).or("adaptive").asPolicy();
      // gRPC's own ejection policy takes the place of the default.
      trackerReader().outliers(ejection.or(fromPolicy.isEmpty())).ifPresent(fromPolicy::add);
      return child;
    }
  }

  /** gRPC's policy that wraps another in outlier detection. */
  private final class OutlierPolicy implements PolicyProvider {
    private final String name;

    OutlierPolicy(String name) {
      this.name = name;
    }

    @Override
    public String name() {
      return name;
    }

    @Override
    public Policy create(Config config) {
      fromPolicy.add(trackerReader().grpcOutliers(config));
      return config.get("child_policy").asPolicy();
    }
  }
}
