package io.fairlead.picker;

import io.fairlead.support.Checks;
import java.util.Collection;
import java.util.Comparator;
import java.util.Optional;

/**
 * Finds the name that a misspelt one was meant to be. Case, underscores and hyphens are ignored.
 */
final class Spelling {
  private static final int LONGEST_NAME = 100;
  private static final int SHORTEST_STEM = 4;

  private Spelling() {}

  /** Returns {@code ; did you mean "name"?}, or the empty string if no name is near. */
  static String suggestion(String written, Collection<String> names) {
    return nearest(written, names).map(Spelling::didYouMean).orElse("");
  }

  /**
   * Returns {@code ; is "key" misspelt?} if one of the keys {@code written} is near {@code name}.
   */
  static String misspelling(String name, Collection<String> written) {
    return nearest(name, written).map(key -> "; is " + Checks.quote(key) + " misspelt?").orElse("");
  }

  static String didYouMean(String name) {
    return "; did you mean " + Checks.quote(name) + "?";
  }

  /** Returns the name that is fewest typing slips away, if at most a third of it differs. */
  static Optional<String> nearest(String written, Collection<String> names) {
    return names.stream()
        .filter(name -> slips(written, name) <= Math.max(1, name.length() / 3))
        .min(Comparator.comparingInt(name -> slips(written, name)));
  }

  /**
   * Returns a name that starts alike or contains the other, as "outliers" and "outlier_detection".
   */
  static Optional<String> related(String written, Collection<String> names) {
    String word = Config.canonical(written);
    return names.stream()
        .filter(name -> shareAStem(word, Config.canonical(name)))
        .min(Comparator.comparingInt(name -> slips(written, name)));
  }

  private static boolean shareAStem(String a, String b) {
    return Math.min(a.length(), b.length()) >= SHORTEST_STEM
        && (a.regionMatches(0, b, 0, SHORTEST_STEM) || a.contains(b) || b.contains(a));
  }

  /** Counts the characters that are added, dropped, changed, or swapped with their neighbour. */
  static int slips(String written, String name) {
    if (Math.max(written.length(), name.length()) > LONGEST_NAME) {
      return Integer.MAX_VALUE;
    }
    String a = Config.canonical(written);
    String b = Config.canonical(name);
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int changed = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(changed, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }
}
