package io.fairlead;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.support.Stages;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Pins keys to servers, by id. Implement {@link #getAsync} and {@link #compareAndExchangeAsync};
 * the rest is built on them.
 *
 * <p>Implementations are thread-safe, and each operation is atomic for everyone who shares the
 * index. The asynchronous forms never block and always complete, perhaps on an I/O thread. An index
 * that cannot answer fails with {@link StoreException}, never with "absent". A key over 4,096 bytes
 * of UTF-8 is refused with {@link IllegalArgumentException}.
 */
public interface StickyIndex {

  /** Looks up the id that {@code key} is pinned to, which is null if there is none. */
  CompletableFuture<@Nullable String> getAsync(String key);

  /**
   * Pins {@code key} to {@code next} if it is pinned to {@code expected}; null stands for no pin.
   * The result is the pin found, which equals {@code expected} exactly when the change was made.
   */
  CompletableFuture<@Nullable String> compareAndExchangeAsync(
      String key, @Nullable String expected, @Nullable String next);

  /** The blocking form of {@link #getAsync}. */
  default @Nullable String get(String key) {
    return Stages.await(getAsync(key));
  }

  /** Pins {@code key} to {@code id} unless it has a pin, and returns the pin that stands. */
  default String claim(String key, String id) {
    return Stages.await(claimAsync(key, id));
  }

  /** The asynchronous form of {@link #claim}. */
  default CompletableFuture<String> claimAsync(String key, String id) {
    return compareAndExchangeAsync(key, null, requireNonNull(id, "id"))
        .thenApply(found -> found == null ? id : found);
  }

  /**
   * Pins {@code key} to {@code to} if it is still pinned to {@code from}, and returns the pin that
   * stands, or null if there is none.
   */
  default @Nullable String move(String key, String from, String to) {
    return Stages.await(moveAsync(key, from, to));
  }

  /** The asynchronous form of {@link #move}. */
  default CompletableFuture<@Nullable String> moveAsync(String key, String from, String to) {
    return compareAndExchangeAsync(key, requireNonNull(from, "from"), requireNonNull(to, "to"))
        .thenApply(found -> from.equals(found) ? to : found);
  }

  /** Removes the pin of {@code key}, and returns whether it had one. */
  default boolean clear(String key) {
    return Stages.await(clearAsync(key));
  }

  /** The asynchronous form of {@link #clear}. */
  default CompletableFuture<Boolean> clearAsync(String key) {
    return getAsync(key).thenCompose(pin -> clearFrom(key, pin));
  }

  private CompletableFuture<Boolean> clearFrom(String key, @Nullable String pin) {
    return pin == null
        ? completedFuture(false)
        : compareAndExchangeAsync(key, pin, null)
            .thenCompose(
                found -> pin.equals(found) ? completedFuture(true) : clearFrom(key, found));
  }

  /**
   * Looks up whether those who share the index know the server {@code id} to be alive. A router
   * asks before it moves a key off a server that it does not list. The default answer is false.
   */
  default CompletableFuture<Boolean> isRegisteredAsync(String id) {
    return completedFuture(false);
  }

  /**
   * Announces that the caller finds {@code from} dead, and asks whether it may move {@code key} to
   * {@code to}. A shared index says no if that would undo another process's move, so that two who
   * disagree do not toss the key between them. The default answer is true.
   */
  default CompletableFuture<Boolean> proposeMoveAsync(String key, String from, String to) {
    return completedFuture(true);
  }

  /** Returns whether pins expire when they are left unused. The default is false. */
  default boolean expiresPins() {
    return false;
  }

  /**
   * Counts the pin of {@code key} as in use until the returned action is run, once. A router holds
   * a pin while a call is open, if pins {@linkplain #expiresPins expire} or the call is a stream.
   * Neither step may block. The default does nothing.
   */
  default Runnable hold(String key) {
    return () -> {};
  }

  /** Returns what the index counts, by name, without blocking. The default is nothing. */
  default Map<String, Long> counters() {
    return Map.of();
  }
}
