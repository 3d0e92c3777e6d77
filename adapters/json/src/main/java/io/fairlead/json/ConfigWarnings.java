package io.fairlead.json;

import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.picker.PolicyRegistry;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The warnings of one config, each with its place, in the order of the text. */
record ConfigWarnings(List<JsonConfigException> all) {
  static final ConfigWarnings NONE = new ConfigWarnings(List.of());

  private static final Logger logger = LoggerFactory.getLogger(JsonRouter.class);
  private static final int MOST_KEPT = 1000;
  private static final int MOST_SHOWN = 20;

  /** Gathers the warnings of {@code config}, which has been read whole from {@code tree}. */
  static ConfigWarnings of(Config config, ConfigTree tree, PolicyRegistry policies) {
    var found = new ArrayList<JsonConfigException>();
    config.warnings().forEach(it -> found.add(tree.error(it.path(), it.problem(), null)));
    Set<List<Object>> warned = found.stream().map(it -> it.path()).collect(Collectors.toSet());
    List<String> policyNames = policies.names();
    for (List<Object> path : tree.blanks()) {
      String key = path.get(path.size() - 1).toString();
      // `round_robin:` names a policy with no fields, so there a blank is no slip.
      if (!isWithin(warned, path)
          && !RouterPlanReader.isUsersOwn(path.get(0).toString())
          && policyNames.stream().noneMatch(name -> Names.same(name, key))) {
        String problem =
            "this has no value, so it is ignored; give it one, or {} for an object's defaults";
        found.add(tree.error(path, problem, null));
      }
    }
    found.sort(
        Comparator.comparingInt(JsonConfigException::line)
            .thenComparingInt(JsonConfigException::column));
    return new ConfigWarnings(found.stream().limit(MOST_KEPT).toList());
  }

  private static boolean isWithin(Set<List<Object>> places, List<Object> path) {
    for (int length = 1; length <= path.size(); length++) {
      if (places.contains(path.subList(0, length))) {
        return true;
      }
    }
    return false;
  }

  List<String> messages() {
    return all.stream().map(Throwable::getMessage).toList();
  }

  /** Throws the first warning, if there is one, with the next few as suppressed exceptions. */
  void refuse() {
    if (!all.isEmpty()) {
      JsonConfigException first = all.get(0);
      all.stream().skip(1).limit(MOST_SHOWN).forEach(first::addSuppressed);
      throw first;
    }
  }

  /** Logs the warnings that {@code earlier} did not have. One that only moved is not new. */
  void logThoseNotIn(ConfigWarnings earlier) {
    Set<List<Object>> told =
        earlier.all.stream().map(ConfigWarnings::identity).collect(Collectors.toSet());
    List<JsonConfigException> fresh =
        all.stream().filter(warning -> !told.contains(identity(warning))).toList();
    fresh.stream().limit(MOST_SHOWN).forEach(warning -> logger.warn("{}", warning.getMessage()));
    if (fresh.size() > MOST_SHOWN) {
      logger.warn("JsonRouter.warnings() lists {} more", fresh.size() - MOST_SHOWN);
    }
  }

  private static List<Object> identity(ConfigException warning) {
    return List.of(warning.path(), warning.problem());
  }
}
