package io.fairlead.redis;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import io.lettuce.core.SetArgs;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Servers in Redis: one expiring key each, and a {@link ServerList} of those keys. A write changes
 * the server's key first and the list second, so a reader that hears of it finds it.
 */
final class RedisHeartbeatStore<S extends Server> implements HeartbeatStore<S> {
  private final RedisConnection link;
  private final KeySpace keys;
  private final Codec<S> codec;
  private final ServerList list;

  /** Runs on a worker, so that the connection's thread never decodes a pool. */
  private final SharedJob<List<Entry<S>>> reads;

  RedisHeartbeatStore(RedisConnection link, KeySpace keys, Codec<S> codec) {
    this.link = link;
    this.keys = keys;
    this.codec = codec;
    this.list = new ServerList(link, keys);
    this.reads = new SharedJob<>(new ServerReader<>(link, keys, list, codec)::readAll);
  }

  @Override
  public CompletableFuture<@Nullable Void> put(S server, Duration lifetime) {
    String key = keys.server(server.id());
    String text = codec.encode(server);
    long millis = StoreFactory.ceilMillis(Checks.positive("lifetime", lifetime));
    return (link.isCluster() ? putInCluster(key, text, millis) : list.add(key, text, millis))
        .thenAccept(done -> {});
  }

  /** Renews the witness even if the server's own shard refuses, so that readers keep the server. */
  private CompletableFuture<?> putInCluster(String key, String text, long millis) {
    CompletableFuture<String> stored =
        link.send(redis -> redis.set(key, text, SetArgs.Builder.px(millis)));
    return stored
        .exceptionallyCompose(
            error -> RedisErrors.isRefusedWrite(error) ? completedFuture("") : failedFuture(error))
        .thenCompose(answered -> list.add(key, "", millis))
        .thenCompose(listed -> stored);
  }

  @Override
  public CompletableFuture<@Nullable Void> remove(String id) {
    String key = keys.server(requireNonNull(id, "id"));
    CompletableFuture<Long> deleted =
        link.isCluster() ? link.send(redis -> redis.del(key)) : completedFuture(0L);
    return deleted.thenCompose(count -> list.remove(key)).thenAccept(done -> {});
  }

  @Override
  public CompletableFuture<List<Entry<S>>> readAll() {
    return reads.run();
  }

  /**
   * Sets a key only if it exists, which it never does. Redis refuses that as it would any write. A
   * user who may only read learns nothing about what others may do.
   */
  @Override
  public CompletableFuture<Boolean> probeWrites() {
    return link.<@Nullable String>send(redis -> redis.set(keys.probe(), "", SetArgs.Builder.xx()))
        .thenApply(unset -> true)
        .exceptionallyCompose(
            error -> RedisErrors.isForbidden(error) ? completedFuture(false) : failedFuture(error));
  }

  @Override
  public String toString() {
    return "HeartbeatStore[" + link + "]";
  }
}
