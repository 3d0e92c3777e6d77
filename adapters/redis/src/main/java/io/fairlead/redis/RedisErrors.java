package io.fairlead.redis;

import io.lettuce.core.RedisCommandExecutionException;
import java.util.regex.Pattern;

/**
 * Sorts Redis's error replies. It goes by their text, because Redis 6 wraps an error that a script
 * meets in another, and Lettuce has no types for most of them.
 */
final class RedisErrors {
  private static final Pattern REPLICA = Pattern.compile("(^|-)READONLY ");
  private static final Pattern REFUSED = Pattern.compile("(^|-)(READONLY|OOM|NOREPLICAS|MISCONF) ");
  private static final Pattern FORBIDDEN = Pattern.compile("^NOPERM ");

  private RedisErrors() {}

  /** Returns Redis's reply among the causes of {@code error}, or else its deepest cause. */
  static Throwable rootOf(Throwable error) {
    Throwable root = error;
    while (root.getCause() != null && !(root instanceof RedisCommandExecutionException)) {
      root = root.getCause();
    }
    return root;
  }

  static boolean isFromReplica(Throwable error) {
    return says(error, REPLICA);
  }

  /** Returns whether this Redis takes writes from nobody, though it may answer reads. */
  static boolean isRefusedWrite(Throwable error) {
    return says(error, REFUSED);
  }

  /** Returns whether the ACL forbids a plain command to this user. */
  static boolean isForbidden(Throwable error) {
    return says(error, FORBIDDEN);
  }

  private static boolean says(Throwable error, Pattern words) {
    return rootOf(error) instanceof RedisCommandExecutionException reply
        && words.matcher(String.valueOf(reply.getMessage())).find();
  }
}
