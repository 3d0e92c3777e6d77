package io.fairlead;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A request's rules about time, kept apart so that a request without any stays small.
 *
 * @param longestWait null if the caller has not said how long to wait
 * @param timeout null for none
 * @param deadline null until a call with the timeout has begun
 */
record RequestTiming(
    @Nullable Duration longestWait, @Nullable Duration timeout, @Nullable Deadline deadline) {
  static final RequestTiming NONE = new RequestTiming(null, null, null);
}
