package io.fairlead.picker;

import io.fairlead.Policy;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.stream.Stream;

/**
 * Policies by name, from plain maps and lists in the shape of gRPC's {@code loadBalancingConfig}:
 * {@code [{"new_policy": {}}, {"round_robin": {}}]}. The first known name wins, and its error is
 * final. Names ignore letter case, underscores and hyphens. Immutable and thread-safe.
 */
public final class PolicyRegistry {
  private static final int DEEPEST_NESTING = 32;
  private static final int MOST_NAMES_SHOWN = 10;

  private final Map<String, PolicyProvider> providers = new HashMap<>();

  private PolicyRegistry(Stream<PolicyProvider> providers) {
    providers.forEachOrdered(
        provider -> this.providers.put(Config.canonical(provider.name()), provider));
  }

  /**
   * Returns the built-in policies and those that {@link ServiceLoader} finds, which replace a
   * built-in of the same name. It searches on every call, so keep the result.
   */
  public static PolicyRegistry ofDefaults() {
    return new PolicyRegistry(
        Stream.concat(
            BuiltInPolicies.providers(),
            ServiceLoader.load(PolicyProvider.class).stream().map(ServiceLoader.Provider::get)));
  }

  /** Returns this registry with {@code provider} added, in place of any of the same name. */
  public PolicyRegistry with(PolicyProvider provider) {
    return new PolicyRegistry(Stream.concat(providers.values().stream(), Stream.of(provider)));
  }

  /** Returns the known names, sorted. */
  public List<String> names() {
    return providers.values().stream().map(PolicyProvider::name).sorted().toList();
  }

  /**
   * Returns the policy that {@code config} describes, and logs its {@linkplain Config#warnings
   * warnings}. Policies may nest 32 deep.
   *
   * @param config a list of one-key maps; or, for short, one such map or a bare name
   * @throws ConfigException naming the path to the bad field
   */
  public Policy parse(Object config) {
    Config root = Config.of(config, this);
    Policy policy = root.asPolicy();
    root.warnOfUnknownFields();
    return policy;
  }

  Policy create(Config config) {
    if (config.policyDepth() >= DEEPEST_NESTING) {
      throw config.error("policies may nest at most " + DEEPEST_NESTING + " deep");
    }
    var unknown = new ArrayList<String>();
    List<Config> choices = config.isList() ? config.asList() : List.of(config);
    for (Config choice : choices) {
      Map.Entry<String, Config> named = choice.asNamedPolicy();
      PolicyProvider provider = providers.get(Config.canonical(named.getKey()));
      if (provider != null) {
        if (!unknown.isEmpty()) {
          choices
              .get(0)
              .warn(
                  "the policy %s is used, as those before it are unknown: %s%s"
                      .formatted(provider.name(), shown(unknown), suggestion(unknown)));
        }
        Config fields = named.getValue().asFields();
        Policy policy = fields.map(provider::create);
        if (provider instanceof BuiltInPolicies.Provider) {
          config.reading.noteBuiltIn(policy, provider.name(), fields);
        }
        return policy;
      }
      unknown.add(named.getKey());
    }
    throw config.error(
        "no known policy is among %s; the known ones are %s%s"
            .formatted(shown(unknown), names(), suggestion(unknown)));
  }

  private String suggestion(List<String> unknown) {
    return unknown.stream()
        .limit(MOST_NAMES_SHOWN)
        .map(name -> Spelling.suggestion(name, names()))
        .filter(words -> !words.isEmpty())
        .findFirst()
        .orElse("");
  }

  private static List<String> shown(List<String> names) {
    return names.stream().limit(MOST_NAMES_SHOWN).map(Checks::quote).toList();
  }
}
