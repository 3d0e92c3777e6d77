package io.fairlead.jmh;

import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/**
 * Keeps two calls open for each server, so that a policy cannot take its short cut for idle ones.
 */
@State(Scope.Thread)
public class OpenCalls {
  private final Queue<Object> calls = new ArrayDeque<>();

  /** Adds {@code call}, and returns the oldest once there are enough, for the caller to end. */
  @SuppressWarnings("unchecked")
  public <T> @Nullable T rotate(T call, int servers) {
    calls.add(call);
    return calls.size() > 2 * servers ? (T) calls.remove() : null;
  }
}
