package io.fairlead.health;

import io.fairlead.Time;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The values of a {@link Heartbeats.Builder}. */
record HeartbeatRules(
    Duration deadAfter, Duration forgetAfter, Duration interval, Duration timeout, Time time) {

  /** A balancer's own limit, past which it would refuse the whole list. */
  static final int MOST_SERVERS = 100_000;

  /** Runs an operation of the store, which may throw or stall. */
  <T extends @Nullable Object> CompletableFuture<T> bounded(
      Supplier<CompletableFuture<T>> operation) {
    return Futures.within(time, timeout, "The heartbeat store", operation);
  }
}
