package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Where a heartbeat registry keeps its servers. Each expires in the store unless it is written
 * again, and other processes may write too. A registry reads the whole store at intervals into a
 * mirror of its own, so no pick waits for it.
 *
 * <p>Implementations are thread-safe and never block. An operation that fails completes its future
 * exceptionally: an error is never passed off as an empty store.
 *
 * @param <S> the type of server
 */
public interface HeartbeatStore<S extends Server> {

  /**
   * Stores {@code server} in place of any with its id, to expire after {@code lifetime}, which is
   * at least a millisecond. Racing writes of different ids all stand.
   */
  CompletableFuture<@Nullable Void> put(S server, Duration lifetime);

  /** Removes the server {@code id}, if it is stored. */
  CompletableFuture<@Nullable Void> remove(String id);

  /**
   * Returns one entry for each id that has not expired, in any order. It reflects every write that
   * completed before this call. A value that cannot be decoded does not fail the read, but is an
   * {@linkplain Entry#unreadable unreadable} entry.
   */
  CompletableFuture<List<Entry<S>>> readAll();

  /**
   * Finds out whether the store would accept a write now, and changes nothing. A registry asks when
   * all its servers are late, to learn whether the servers or the store are at fault.
   *
   * @return a future of true if the store would accept a write, or of false, the default, if it
   *     cannot tell. If the store would refuse, the future fails with the reason
   */
  default CompletableFuture<Boolean> probeWrites() {
    return CompletableFuture.completedFuture(false);
  }

  /**
   * What a store holds under one id: a server, or why it could not be read. Immutable.
   *
   * @param <S> the type of server
   */
  final class Entry<S extends Server> {
    private final String id;
    private final @Nullable S server;
    private final Duration remaining;
    private final @Nullable Throwable error;

    private Entry(String id, @Nullable S server, Duration remaining, @Nullable Throwable error) {
      this.id = requireNonNull(id, "id");
      this.server = server;
      this.remaining = Checks.notNegative("remaining", remaining);
      this.error = error;
    }

    /**
     * Returns the entry for {@code server}, which expires after {@code remaining}, from zero to 100
     * years. A registry tells by it whether a server that is gone has left or fallen silent.
     */
    public static <S extends Server> Entry<S> of(S server, Duration remaining) {
      return new Entry<>(server.id(), server, remaining, null);
    }

    /** Returns the entry for a value under {@code id} that could not be decoded. */
    public static <S extends Server> Entry<S> unreadable(String id, Throwable error) {
      return new Entry<>(id, null, Duration.ZERO, requireNonNull(error, "error"));
    }

    /** Returns the id under which the value is stored. */
    public String id() {
      return id;
    }

    /** Returns the server, unless the value is unreadable. */
    public Optional<S> server() {
      return Optional.ofNullable(server);
    }

    /** Returns how long the value had left when it was read, or zero if it is unreadable. */
    public Duration remaining() {
      return remaining;
    }

    /** Returns why the value is unreadable, if it is. */
    public Optional<Throwable> error() {
      return Optional.ofNullable(error);
    }

    @Override
    public String toString() {
      return Checks.quote(id) + (server == null ? " (unreadable)" : " for " + remaining);
    }
  }
}
