package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Lists one {@link Endpoint} for each A and AAAA record of a name, and looks it up again at
 * intervals, as {@link Sources#polling} does. An answer with no address is an error, so the last
 * list keeps serving. A refresh may be answered from a cache, so it adds a look-up and never puts
 * off the next regular one.
 *
 * <p>Each endpoint has an address as its host and id, and the name under {@link #NAME_METADATA_KEY}
 * in its metadata. All else is as in the target. Immutable and shareable.
 */
public final class DnsSource implements ServerSource<Endpoint> {
  /** The {@linkplain Server#metadata metadata} key of the name, which TLS and HTTP may need. */
  public static final String NAME_METADATA_KEY = "dns.name";

  /** How long the JVM keeps an answer unless {@code networkaddress.cache.ttl} is set. */
  private static final Duration JVM_CACHE_TIME = Duration.ofSeconds(30);

  static final Resolver SYSTEM_RESOLVER = host -> List.of(InetAddress.getAllByName(host));

  private final Endpoint target;
  private final Duration interval;
  private final Resolver resolver;

  private DnsSource(Builder builder) {
    target = builder.target;
    interval = builder.interval;
    resolver = builder.resolver;
  }

  /**
   * Returns the source for {@code address} with the defaults of {@link Builder}.
   *
   * @throws IllegalArgumentException as {@link Endpoint#of(String)} does
   */
  public static DnsSource of(String address) {
    return builder(Endpoint.of(address)).build();
  }

  /** Returns a builder of sources that look up the host of {@code target}. */
  public static Builder builder(Endpoint target) {
    return new Builder(target);
  }

  @Override
  public Subscription subscribe(Sink<Endpoint> sink, Time time) {
    return PollingSubscription.start(
        () -> PollingSubscription.Answer.of(lookUp(), interval),
        new PollSchedule(interval, JVM_CACHE_TIME),
        sink,
        time);
  }

  private List<Endpoint> lookUp() throws IOException {
    List<InetAddress> addresses =
        requireNonNull(resolver.resolve(target.host()), "the resolver returned null");
    if (addresses.isEmpty()) {
      throw new UnknownHostException(Checks.quote(target.host()) + " has no address");
    }
    return addresses.stream().map(this::endpointAt).distinct().toList();
  }

  private Endpoint endpointAt(InetAddress address) {
    Endpoint endpoint = Endpoint.of(address.getHostAddress(), target.port());
    if (!target.scheme().isEmpty()) {
      endpoint =
          Endpoint.of(
              target.scheme() + "://" + endpoint.address().replace("%", "%25") + target.basePath());
    }
    for (Map.Entry<String, String> entry : target.metadata().entrySet()) {
      endpoint = endpoint.withMetadata(entry.getKey(), entry.getValue());
    }
    return endpoint
        .withMetadata(NAME_METADATA_KEY, target.host())
        .withWeight(target.weight())
        .withZone(target.zone())
        .withPriority(target.priority())
        .withDraining(target.draining());
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof DnsSource that
        && target.equals(that.target)
        && interval.equals(that.interval)
        && resolver.equals(that.resolver);
  }

  @Override
  public int hashCode() {
    return Objects.hash(target, interval, resolver);
  }

  @Override
  public String toString() {
    return "DnsSource[" + target.address() + "]";
  }

  /** Finds a name's addresses. It is called through {@link Time#offload}, and may block. */
  @FunctionalInterface
  public interface Resolver {
    /** Returns the IPv4 and IPv6 addresses of {@code host}. */
    List<InetAddress> resolve(String host) throws IOException;
  }

  /** Builds a {@link DnsSource}. Not thread-safe. */
  public static final class Builder {
    private final Endpoint target;
    private Duration interval = Duration.ofSeconds(30);
    private Resolver resolver = SYSTEM_RESOLVER;

    private Builder(Endpoint target) {
      this.target = requireNonNull(target, "target");
    }

    /** Sets the time between look-ups: 30 s by default. */
    public Builder interval(Duration interval) {
      this.interval = Checks.positive("interval", interval);
      return this;
    }

    /** Sets the resolver: by default {@link InetAddress#getAllByName}, with the JVM's cache. */
    public Builder resolver(Resolver resolver) {
      this.resolver = requireNonNull(resolver, "resolver");
      return this;
    }

    /** Returns the source. */
    public DnsSource build() {
      return new DnsSource(this);
    }
  }
}
