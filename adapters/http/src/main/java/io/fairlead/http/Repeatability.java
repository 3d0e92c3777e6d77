package io.fairlead.http;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * How safe it is to send a request more than once.
 *
 * @param idempotent whether a server may receive it twice
 * @param replayable whether its body can be read twice
 * @param hedgeable whether two copies may run at the same time
 */
record Repeatability(boolean idempotent, boolean replayable, boolean hedgeable) {
  static final String KEY_HEADER = "Idempotency-Key";

  private static final Set<String> IDEMPOTENT =
      Set.of("GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY");

  /**
   * Only reads are hedged. The losing copy of a PUT could overwrite a later write, and the second
   * copy of a DELETE or a keyed POST could win the race with a 404 or a 409.
   */
  private static final Set<String> READS = Set.of("GET", "HEAD", "OPTIONS");

  static Repeatability of(
      String method, @Nullable String idempotencyKey, boolean hasBody, boolean replayable) {
    return new Repeatability(
        IDEMPOTENT.contains(method) || (idempotencyKey != null && !idempotencyKey.isBlank()),
        replayable,
        READS.contains(method) && !hasBody);
  }

  /** Returns whether the request may be sent again even if a server has received it. */
  boolean isRepeatable() {
    return idempotent && replayable;
  }

  Repeatability withoutHedging() {
    return new Repeatability(idempotent, replayable, /* hedgeable= */ false);
  }
}
