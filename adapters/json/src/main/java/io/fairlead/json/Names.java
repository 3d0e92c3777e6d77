package io.fairlead.json;

/** Compares names as {@link io.fairlead.picker.Config#get} does. */
final class Names {
  private Names() {}

  /** Returns whether the names are equal but for letter case, underscores and hyphens. */
  static boolean same(String a, String b) {
    return bare(a).equalsIgnoreCase(bare(b));
  }

  private static String bare(String name) {
    return name.strip().replace("_", "").replace("-", "");
  }
}
