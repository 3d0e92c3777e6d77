package io.fairlead.redis;

import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.cluster.api.async.RedisClusterAsyncCommands;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One open Lettuce connection, which can wait for its commands to end before it closes. */
@SuppressWarnings("FutureReturnValueIgnored") // nothing can be done about a failure to close
final class RedisLine {
  private final StatefulConnection<String, String> connection;
  private final RedisClusterAsyncCommands<String, String> commands;
  private final AtomicBoolean closed = new AtomicBoolean();

  /** The commands under way, and one more until {@link #closeWhenIdle}. */
  private final AtomicInteger holds = new AtomicInteger(1);

  RedisLine(
      StatefulConnection<String, String> connection,
      RedisClusterAsyncCommands<String, String> commands) {
    this.connection = connection;
    this.commands = commands;
  }

  /** Returns null, having sent nothing, if the line has already closed on being idle. */
  <T extends @Nullable Object> @Nullable CompletionStage<T> tryIssue(
      Function<RedisClusterAsyncCommands<String, String>, CompletionStage<T>> command) {
    if (holds.getAndUpdate(count -> count == 0 ? 0 : count + 1) == 0) {
      return null;
    }
    try {
      return command.apply(commands).whenComplete((answer, error) -> release());
    } catch (RuntimeException e) {
      release();
      throw e;
    }
  }

  boolean isOpen() {
    return connection.isOpen();
  }

  /** Must be called at most once. */
  void closeWhenIdle() {
    release();
  }

  void close() {
    if (closed.compareAndSet(false, true)) {
      connection.closeAsync();
    }
  }

  private void release() {
    if (holds.decrementAndGet() == 0) {
      close();
    }
  }
}
