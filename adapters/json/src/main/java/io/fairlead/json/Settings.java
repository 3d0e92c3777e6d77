package io.fairlead.json;

import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Ways to read and judge a field that several readers share. */
final class Settings {
  private Settings() {}

  /**
   * Reads a feature that is given as {@code true}, {@code false} or an object of settings. Returns
   * its settings, which are empty for {@code true}, or nothing if it is off or missing.
   */
  static Optional<Config> ifOn(Config feature, PolicyRegistry policies) {
    if (feature.isObject()) {
      return Optional.of(feature);
    }
    return feature.or(false).asBoolean()
        ? Optional.of(Config.of(Map.of(), policies))
        : Optional.empty();
  }

  /** Warns of each of the fields {@code names} that is present, that it has no effect. */
  static void warnIfGiven(Config object, String because, String... names) {
    Stream.of(names)
        .map(object::get)
        .filter(Config::isPresent)
        .forEach(field -> field.warn("this has no effect, as " + because));
  }
}
