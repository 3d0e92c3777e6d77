package io.fairlead.picker;

import io.fairlead.support.Checks;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Thrown for bad configuration. The message gives the path to the bad field, and what is allowed.
 */
public final class ConfigException extends IllegalArgumentException {
  private static final long serialVersionUID = 1L;

  /** Strings and integers, which are serializable. */
  @SuppressWarnings("serial")
  private final List<Object> path;

  ConfigException(List<Object> path, String problem, @Nullable Throwable cause) {
    super(path.isEmpty() ? problem : describe(path) + ": " + problem, cause);
    this.path = path;
  }

  /**
   * Returns the way from the root to the bad field: each key as a {@link String}, spelt as it was
   * written, and each list index as an {@link Integer}. Its last keys may name a missing field.
   */
  public List<Object> path() {
    return path;
  }

  static String describe(List<Object> path) {
    var text = new StringBuilder();
    for (Object step : path) {
      if (step instanceof String key) {
        text.append(text.isEmpty() ? "" : ".")
            .append(key.matches("[\\w-]{1,100}") ? key : Checks.quote(key));
      } else {
        text.append('[').append(step).append(']');
      }
    }
    return text.toString();
  }
}
