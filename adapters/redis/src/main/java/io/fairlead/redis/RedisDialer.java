package io.fairlead.redis;

import io.fairlead.Endpoint;
import io.fairlead.redis.RedisLocation.Kind;
import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisCredentialsProvider;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SocketOptions;
import io.lettuce.core.SslOptions;
import io.lettuce.core.StaticCredentialsProvider;
import io.lettuce.core.TimeoutOptions;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.api.StatefulRedisClusterConnection;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** Opens connections, through a Lettuce client that it makes on first use. Its methods block. */
final class RedisDialer implements AutoCloseable {
  static final int MOST_PENDING_COMMANDS = 100_000;

  private static final Duration TOPOLOGY_REFRESH = Duration.ofSeconds(10);
  private static final Duration LONGEST_SHARD_WAIT = Duration.ofSeconds(5);

  final RedisLocation location;
  final Duration timeout;
  private final String sentinelPassword;
  private final @Nullable TrustManagerFactory trust;
  private final @Nullable KeyManagerFactory identity;
  private @Nullable AbstractRedisClient client;
  private volatile @Nullable StatefulConnection<String, String> clusterConnection;
  private boolean closed;

  RedisDialer(
      RedisLocation location,
      Duration timeout,
      String sentinelPassword,
      @Nullable TrustManagerFactory trust,
      @Nullable KeyManagerFactory identity) {
    this.location = location;
    this.timeout = timeout;
    this.sentinelPassword = sentinelPassword;
    this.trust = trust;
    this.identity = identity;
  }

  RedisLine dial() {
    AbstractRedisClient current = client();
    if (current instanceof RedisClusterClient cluster) {
      var connection = cluster.connect();
      clusterConnection = connection;
      connectToShards(connection);
      return new RedisLine(connection, connection.async());
    }
    var connection = ((RedisClient) current).connect();
    return new RedisLine(connection, connection.async());
  }

  /**
   * Connects to every shard now. Lettuce would wait for a shard's first command, and later commands
   * could then overtake that one. A shard that is down or slow does not fail the dial.
   */
  private static void connectToShards(StatefulRedisClusterConnection<String, String> cluster) {
    CompletableFuture<?>[] shards =
        cluster.getPartitions().stream()
            .filter(node -> !node.hasNoSlots())
            .map(RedisClusterNode::getUri)
            .map(uri -> cluster.getConnectionAsync(uri.getHost(), uri.getPort()))
            .toArray(CompletableFuture<?>[]::new);
    CompletableFuture.allOf(shards)
        .orTimeout(LONGEST_SHARD_WAIT.toNanos(), TimeUnit.NANOSECONDS)
        .exceptionally(error -> null)
        .join();
  }

  private synchronized AbstractRedisClient client() {
    if (closed) {
      throw new IllegalStateException("closed");
    } else if (client == null) {
      client = location.kind() == Kind.CLUSTER ? newClusterClient() : newClient();
    }
    return client;
  }

  private RedisClient newClient() {
    RedisURI.Builder uri = uri();
    if (location.kind() == Kind.SENTINEL) {
      uri.withSentinelMasterId(location.master());
      for (Endpoint node : location.nodes()) {
        var sentinel = RedisURI.Builder.redis(node.host(), node.port()).withSsl(location.tls());
        uri.withSentinel(signedIn(sentinel, "", sentinelPassword).withTimeout(timeout).build());
      }
    } else {
      uri.withHost(location.nodes().get(0).host()).withPort(location.nodes().get(0).port());
    }
    RedisClient created = RedisClient.create(uri.withDatabase(location.database()).build());
    // The link dials again itself. Without reconnection, a closed line rejects commands at once.
    created.setOptions(options().autoReconnect(false).build());
    return created;
  }

  private RedisClusterClient newClusterClient() {
    var created =
        RedisClusterClient.create(
            location.nodes().stream()
                .map(node -> uri().withHost(node.host()).withPort(node.port()).build())
                .toList());
    var refresh =
        ClusterTopologyRefreshOptions.builder()
            .enablePeriodicRefresh(TOPOLOGY_REFRESH)
            .adaptiveRefreshTriggersTimeout(Duration.ofSeconds(1));
    created.setOptions(
        ClusterClientOptions.builder(options().build())
            .topologyRefreshOptions(refresh.build())
            .build());
    return created;
  }

  private RedisURI.Builder uri() {
    RedisURI.Builder uri = RedisURI.builder().withSsl(location.tls()).withTimeout(timeout);
    return signedIn(uri, location.username(), location.password());
  }

  /**
   * Adds credentials that Lettuce can read at once. Given them any other way, it may end the
   * handshake on a thread of the common pool, and return a connection that rejects its first
   * command.
   */
  @SuppressWarnings("deprecation") // the other overload is newer than Spring Boot's Lettuce
  static RedisURI.Builder signedIn(RedisURI.Builder uri, String username, String password) {
    if (username.isEmpty() && password.isEmpty()) {
      return uri;
    }
    RedisCredentialsProvider credentials =
        new StaticCredentialsProvider(username.isEmpty() ? null : username, password.toCharArray());
    return uri.withAuthentication(credentials);
  }

  private ClientOptions.Builder options() {
    SslOptions.Builder tls = SslOptions.builder();
    if (trust != null) {
      tls.trustManager(trust);
    }
    if (identity != null) {
      tls.keyManager(identity);
    }
    return ClientOptions.builder()
        .requestQueueSize(MOST_PENDING_COMMANDS)
        .timeoutOptions(TimeoutOptions.enabled(timeout))
        .socketOptions(SocketOptions.builder().connectTimeout(timeout).build())
        .sslOptions(tls.build());
  }

  /** Starts to close the client, and does not wait, since this may be one of its threads. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // nothing can be done about a failure to close
  public synchronized void close() {
    if (!closed && client != null) {
      AbstractRedisClient stopping = client;
      // Left to the client, a cluster's node connections are closed twice, with a warning each.
      StatefulConnection<String, String> first = clusterConnection;
      CompletableFuture<?> ready =
          first == null ? CompletableFuture.completedFuture(true) : first.closeAsync();
      ready.whenComplete((done, error) -> stopping.shutdownAsync(0, 2, TimeUnit.SECONDS));
    }
    closed = true;
  }
}
