package io.fairlead.redis;

import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import io.lettuce.core.ScanArgs;
import io.lettuce.core.ScanCursor;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The names of the keys of stored format 1, under one prefix. */
record KeySpace(String prefix) {
  /** The names that a session's keys may not have, as pins and servers use them. */
  static final List<String> RESERVED = List.of("server", "url", "left");

  private static final int KEYS_PER_SCAN = 500;

  KeySpace {
    // Braces would steer cluster slots, and wildcards would widen scans.
    if (!prefix.matches("[A-Za-z0-9_.:-]{1,128}")) {
      throw new IllegalArgumentException(
          "prefix must be 1 to 128 ASCII letters, digits and _.:-, but was "
              + Checks.quote(prefix));
    }
  }

  String server(String id) {
    return prefix + "-server:" + id;
  }

  /** Returns the id in a server's key, or null if {@code key} is not one. */
  @Nullable String idIn(String key) {
    String start = server("");
    return key.startsWith(start) && !key.equals(start) ? key.substring(start.length()) : null;
  }

  String allServers() {
    return prefix + "-all-servers";
  }

  /** Returns a key for the same server that lies in the cluster slot of the list. */
  String witnessOf(String serverKey) {
    return besideTheList() + ':' + serverKey.substring(server("").length());
  }

  String writeLog() {
    return besideTheList() + "-log";
  }

  String seal() {
    return besideTheList() + "-seal";
  }

  /** Returns a key that is never created. */
  String probe() {
    return besideTheList() + "-probe";
  }

  private String besideTheList() {
    return allServers() + '{' + allServers() + '}';
  }

  String pin(String key) {
    return prefix + "-url:" + Checks.key(key);
  }

  String left(String key) {
    return prefix + "-left:" + key;
  }

  String session(String qualifiedKey) {
    return prefix + '-' + qualifiedKey;
  }

  /** Hands the keys that begin with {@code start} to {@code visitor}, a page at a time. Blocks. */
  static void scan(RedisConnection link, String start, Consumer<List<String>> visitor) {
    ScanArgs pattern = ScanArgs.Builder.matches(start + '*').limit(KEYS_PER_SCAN);
    for (ScanCursor cursor = ScanCursor.INITIAL; !cursor.isFinished(); ) {
      ScanCursor from = cursor;
      var page = Stages.await(link.send(redis -> redis.scan(from, pattern)));
      visitor.accept(page.getKeys());
      cursor = page;
    }
  }
}
