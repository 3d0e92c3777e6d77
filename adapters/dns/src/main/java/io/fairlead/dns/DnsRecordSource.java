package io.fairlead.dns;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.health.Sources;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Lists the servers in a name's SRV records, or in its A and AAAA records, and asks again when
 * their TTL ends. It talks to name servers itself, so the JVM's cache and the hosts file play no
 * part.
 *
 * <pre>{@code
 * balancer.discover(DnsRecordSource.srv("_http._tcp.orders.example.com").build());
 * }</pre>
 *
 * <p>Each endpoint has an IP address as its host, and the name of that address in its metadata
 * under {@code dns.name}. A failure or an empty answer leaves the last list serving, and shows in
 * stats. Immutable and shareable.
 */
public final class DnsRecordSource implements ServerSource<Endpoint> {
  private final DnsSettings settings;

  private DnsRecordSource(DnsSettings settings) {
    this.settings = settings;
  }

  /**
   * Returns a builder for the SRV records of {@code name}. A record's port, priority and weight
   * become those of each address of its target. Only a {@code priority} policy follows priorities.
   *
   * <p>In SRV a weight of 0 means rarely, so it becomes 1. If the other weights of that priority
   * sum to less than 100, they are multiplied until they reach it.
   *
   * @throws IllegalArgumentException if {@code name} is not a DNS name
   */
  public static Builder srv(String name) {
    if (requireNonNull(name, "name").contains(":")) {
      throw new IllegalArgumentException(
          "An SRV name has no scheme or port, but was " + Checks.quote(name));
    }
    return new Builder(Endpoint.of(name, Builder.DNS_PORT), /* srv= */ true);
  }

  /**
   * Returns a builder for the A and AAAA records of the host in {@code address}, such as {@code
   * orders.example.com:8080} or a URL. Each server gets that port, scheme and base path.
   *
   * @throws IllegalArgumentException as {@link Endpoint#of(String)} does
   */
  public static Builder addresses(String address) {
    return new Builder(Endpoint.of(address), /* srv= */ false);
  }

  @Override
  public Subscription subscribe(Sink<Endpoint> sink, Time time) {
    var finder = new ServerFinder(settings, () -> NameServers.of(settings), time);
    ServerSource<Endpoint> polled =
        Sources.polling(finder::find, ServerFinder.Found::servers, this::untilNextLookUp);
    return polled.subscribe(new ReportingSink(requireNonNull(sink, "sink"), finder), time);
  }

  private Duration untilNextLookUp(ServerFinder.Found found) {
    Duration capped = Collections.min(List.of(found.ttl(), settings.maxInterval()));
    return Collections.max(List.of(capped, settings.minInterval()));
  }

  /**
   * A list clears the error in stats, so one that is partly out of date is followed by its error.
   */
  private record ReportingSink(Sink<Endpoint> sink, ServerFinder finder) implements Sink<Endpoint> {
    @Override
    public void update(Collection<? extends Endpoint> servers) {
      sink.update(servers);
      finder.lastProblem().ifPresent(sink::reportError);
    }

    @Override
    public void reportError(Throwable error) {
      sink.reportError(error);
    }
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof DnsRecordSource that && settings.equals(that.settings);
  }

  @Override
  public int hashCode() {
    return settings.hashCode();
  }

  @Override
  public String toString() {
    Endpoint target = settings.target();
    return "DnsRecordSource[" + (settings.srv() ? "SRV " + target.host() : target.address()) + "]";
  }

  /** Builds a {@link DnsRecordSource}. Not thread-safe. */
  public static final class Builder {
    private static final int DNS_PORT = 53;
    private static final int MOST_NAME_SERVERS = 16;

    private final Endpoint target;
    private final boolean srv;
    private String scheme;
    private List<Endpoint> nameServers = List.of();
    private boolean tcp;
    private Duration timeout = Duration.ofSeconds(2);
    private @Nullable Duration minInterval;
    private @Nullable Duration maxInterval;

    private Builder(Endpoint target, boolean srv) {
      this.target = target;
      this.srv = srv;
      this.scheme = target.scheme();
      this.tcp = target.host().matches(".*\\.consul\\.?");
    }

    /** Gives each server a {@linkplain Endpoint#scheme scheme}, such as {@code https}. */
    public Builder scheme(String scheme) {
      if (!requireNonNull(scheme, "scheme").matches("[a-zA-Z][a-zA-Z0-9+.-]*")) {
        throw new IllegalArgumentException(
            "scheme must be a word such as https, but was " + Checks.quote(scheme));
      }
      this.scheme = scheme.toLowerCase(Locale.ROOT);
      return this;
    }

    /**
     * Sets 1 to 16 name servers, to be tried in order, such as {@code 127.0.0.1:8600}. The port is
     * 53 if left out. By default the system's are used, with its search domains; these get none.
     */
    public Builder nameServers(String... addresses) {
      Checks.inRange("the number of name servers", addresses.length, 1, MOST_NAME_SERVERS);
      nameServers = Stream.of(addresses).map(Builder::nameServer).toList();
      return this;
    }

    private static Endpoint nameServer(String address) {
      boolean hasPort = address.strip().matches("(\\[.*]|[^:]*):[^:]*");
      return hasPort ? Endpoint.of(address) : Endpoint.of(address, DNS_PORT);
    }

    /**
     * Sets whether every question goes over TCP. Otherwise only one with a truncated answer does.
     * The default is true for names under {@code consul}, because Consul shortens its UDP answers
     * without saying so.
     */
    public Builder tcp(boolean always) {
      tcp = always;
      return this;
    }

    /** Sets how long one name server may take over one question: 2 s by default. */
    public Builder timeout(Duration timeout) {
      this.timeout = Checks.positive("timeout", timeout);
      return this;
    }

    /** Sets the wait for records whose TTL is shorter: 1 s by default. */
    public Builder minInterval(Duration interval) {
      minInterval = Checks.positive("minInterval", interval);
      return this;
    }

    /** Sets the wait for records whose TTL is longer: 5 minutes by default. */
    public Builder maxInterval(Duration interval) {
      maxInterval = Checks.positive("maxInterval", interval);
      return this;
    }

    /**
     * Returns the source. It does no I/O until a balancer subscribes.
     *
     * @throws IllegalArgumentException if both intervals were set, and the least is the greater
     */
    public DnsRecordSource build() {
      // A limit that was set overrules the other's default.
      Duration max = maxInterval == null ? Duration.ofMinutes(5) : maxInterval;
      Duration min =
          minInterval == null ? Collections.min(List.of(Duration.ofSeconds(1), max)) : minInterval;
      if (maxInterval != null && min.compareTo(max) > 0) {
        throw new IllegalArgumentException(
            "maxInterval must be at least minInterval, " + min + ", but was " + max);
      }
      return new DnsRecordSource(
          new DnsSettings(target, srv, scheme, nameServers, tcp, timeout, min, max));
    }
  }
}
