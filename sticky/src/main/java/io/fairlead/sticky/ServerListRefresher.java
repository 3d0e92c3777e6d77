package io.fairlead.sticky;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.ConnectivityState;
import io.fairlead.Router;
import io.fairlead.Time;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Supplier;

/**
 * Brings the server list up to date when a pin names a registered server that is not on it. A
 * refresh may not help, for example when the server's stored value is unreadable. That server then
 * gets no further refresh for a while. Lock-free.
 */
final class ServerListRefresher {
  private static final long PAUSE_NANOS = Duration.ofSeconds(5).toNanos();

  private final Map<String, Long> pauseEnds = new ConcurrentSkipListMap<>();
  private final Router<?> below;
  private final Supplier<? extends CompletionStage<?>> refresh;
  private final Time time;

  ServerListRefresher(Router<?> below, Supplier<? extends CompletionStage<?>> refresh, Time time) {
    this.below = below;
    this.refresh = refresh;
    this.time = time;
  }

  /** Returns a future that completes normally once there is no more to be done for {@code id}. */
  CompletableFuture<?> seek(String id) {
    Long pauseEnd = pauseEnds.get(id);
    if (pauseEnd != null && pauseEnd - time.nanoTime() > 0) {
      return completedFuture(id);
    }
    // A refresh that fails leaves the list as it was, and the server no less registered.
    return refresh
        .get()
        .handle((list, error) -> id)
        .thenAccept(this::pauseIfUnlisted)
        .toCompletableFuture();
  }

  private void pauseIfUnlisted(String id) {
    long now = time.nanoTime();
    pauseEnds.values().removeIf(end -> end - now <= 0);
    if (below.stateOf(id) == ConnectivityState.SHUTDOWN) {
      pauseEnds.put(id, now + PAUSE_NANOS);
    }
  }
}
