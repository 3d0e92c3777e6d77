package io.fairlead.picker;

import io.fairlead.Policy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** What the values of one {@link Config} share while they are read. Not thread-safe. */
final class ConfigReading {
  final PolicyRegistry registry;

  private final Set<Warning> warnings = new LinkedHashSet<>();

  /** For each field name in canonical form, the first object that was asked for it. */
  private final Map<String, Config> firstAsked = new HashMap<>();

  private final IdentityHashMap<Policy, BuiltIn> builtIns = new IdentityHashMap<>();

  private record Warning(List<Object> path, String problem) {}

  /** A built-in policy as the config gave it. */
  record BuiltIn(String name, Config fields) {}

  ConfigReading(PolicyRegistry registry) {
    this.registry = registry;
  }

  void warn(List<Object> path, String problem) {
    warnings.add(new Warning(path, problem));
  }

  Stream<ConfigException> warningsUnder(List<Object> root) {
    return warnings.stream()
        .filter(it -> it.path.size() >= root.size() && it.path.subList(0, root.size()).equals(root))
        .map(it -> new ConfigException("", it.path, it.problem, null));
  }

  void noteField(String name, Config object) {
    firstAsked.putIfAbsent(Config.canonical(name), object);
  }

  /** Says what {@code key} may have been meant as, in an object whose fields are {@code known}. */
  String explainUnknown(String key, List<String> known) {
    String hint =
        Spelling.nearest(key, known)
            .map(Spelling::didYouMean)
            .or(() -> otherPlace(key))
            .or(() -> Spelling.related(key, known).map(Spelling::didYouMean))
            .orElse(
                known.isEmpty() ? "; there are no fields here" : "; the fields here are " + known);
    return "this field is unknown here, and is ignored" + hint;
  }

  private Optional<String> otherPlace(String key) {
    Config object = firstAsked.get(Config.canonical(key));
    if (object == null) {
      return Optional.empty();
    }
    var path = new ArrayList<>(object.path());
    path.add(key);
    return Optional.of(
        path.size() == 1
            ? "; it belongs at the top"
            : "; it belongs in a place such as " + ConfigException.describe(path));
  }

  void noteBuiltIn(Policy policy, String name, Config fields) {
    builtIns.put(policy, new BuiltIn(name, fields));
  }

  /** Returns how the config gave {@code policy}, or nothing if another provider made it. */
  Optional<BuiltIn> builtIn(Policy policy) {
    return Optional.ofNullable(builtIns.get(policy));
  }
}
