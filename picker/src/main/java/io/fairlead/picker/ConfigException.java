package io.fairlead.picker;

import io.fairlead.support.Checks;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Thrown for bad configuration. The message gives the path to the bad field, and what is allowed.
 */
public class ConfigException extends IllegalArgumentException {
  private static final long serialVersionUID = 1L;

  /** Strings and integers, which are serializable. */
  @SuppressWarnings("serial")
  private final List<Object> path;

  /** The end of the message. */
  private final String problem;

  /**
   * Creates the error for a reader that knows where in a text it is.
   *
   * @param place leads the message, unless it is empty
   * @param path see {@link #path}
   * @param problem what is wrong, and what is allowed
   * @param cause may be null
   */
  protected ConfigException(
      String place, List<Object> path, String problem, @Nullable Throwable cause) {
    super(lead(place) + lead(describe(path)) + problem, cause);
    this.path = List.copyOf(path);
    this.problem = problem;
  }

  /** Returns what is wrong, without where. */
  public final String problem() {
    return problem;
  }

  /**
   * Returns the way from the root to the bad field: each key as a {@link String}, spelt as it was
   * written, and each list index as an {@link Integer}. Its last keys may name a missing field.
   */
  public final List<Object> path() {
    return path;
  }

  private static String lead(String part) {
    return part.isEmpty() ? "" : part + ": ";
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
