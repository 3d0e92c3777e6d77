package io.fairlead.json;

import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The limits on a config's large collections, and where in a config each applies. */
enum SizeLimit {
  SERVERS(100_000, /* isList= */ true, "a balancer may have at most %,d servers"),
  // Half of what a group can hold, since new children are added before old ones go.
  CHILDREN(5_000, /* isList= */ false, "a group may have at most %,d children"),
  LABELS(256, /* isList= */ false, "a server may have at most %,d metadata entries");

  final int most;
  final boolean isList;
  private final String rule;

  SizeLimit(int most, boolean isList, String rule) {
    this.most = most;
    this.isList = isList;
    this.rule = rule;
  }

  String problem() {
    return String.format(Locale.ROOT, rule, most);
  }

  /** Returns the limit on the collection at {@code path}, or null if it has none. */
  static @Nullable SizeLimit at(List<Object> path) {
    int at = 0;
    while (at + 2 < path.size() && is(path.get(at), "children")) {
      at += 2;
    }
    int left = path.size() - at;
    if (left == 1) {
      return is(path.get(at), "servers") ? SERVERS : is(path.get(at), "children") ? CHILDREN : null;
    }
    return left == 3 && is(path.get(at), "servers") && is(path.get(at + 2), "metadata")
        ? LABELS
        : null;
  }

  private static boolean is(Object step, String field) {
    return step instanceof String key && Names.same(key, field);
  }
}
