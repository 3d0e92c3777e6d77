package io.fairlead.spring;

import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.loadbalancer.RequestData;

/**
 * The time for which a client works on one call. When it ends, so does any lease still open in it.
 * Thread-safe.
 *
 * <p>Spring reports the end of a call that returns or throws an exception, but not of one that is
 * cancelled or throws an {@link Error}. So each client is wrapped in a scope. A reactive client's
 * scope travels as an attribute of its request, and a blocking client's belongs to its thread.
 */
final class CallScope {
  static final String ATTRIBUTE = CallScope.class.getName();
  static final ThreadLocal<@Nullable CallScope> ofThread = new ThreadLocal<>();

  /** The ids of the servers that the call's attempts have gone to. */
  final Set<String> tried;

  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  /** Creates a scope, which shares the tried servers of any {@code related} scope of its call. */
  CallScope(@Nullable CallScope related) {
    tried = related == null ? ConcurrentHashMap.newKeySet(2) : related.tried;
  }

  /** Returns the scope of {@code call}, on the thread that is making it. */
  static @Nullable CallScope of(@Nullable RequestData call) {
    Map<String, Object> attributes = call == null ? null : call.getAttributes();
    return attributes != null && attributes.get(ATTRIBUTE) instanceof CallScope scope
        ? scope
        : ofThread.get();
  }

  /** Runs {@code action} at the end, or now if that has come. */
  @SuppressWarnings("FutureReturnValueIgnored") // the actions only cancel leases
  void atEnd(Runnable action) {
    ended.thenRun(action);
  }

  void end() {
    ended.complete(true);
  }
}
