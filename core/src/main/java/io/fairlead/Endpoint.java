package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A ready-made {@link Server}: a host and a port. Immutable, and never resolves a name. */
public final class Endpoint implements Server {
  private final Address address;
  private final String id;
  private final int weight;
  private final String zone;
  private final int priority;
  private final boolean draining;
  private final Map<String, String> metadata;

  private Endpoint(
      Address address,
      String id,
      int weight,
      String zone,
      int priority,
      boolean draining,
      Map<String, String> metadata) {
    this.address = address;
    this.id = id;
    this.weight = weight;
    this.zone = zone;
    this.priority = priority;
    this.draining = draining;
    this.metadata = metadata;
  }

  /**
   * Parses {@code host:port}, {@code [ipv6]:port}, or a URL such as {@code https://host/base}.
   * Letter case and surrounding spaces do not matter. Only http, https, ws and wss URLs may leave
   * out the port.
   *
   * <p>The {@linkplain #id id} is the canonical {@code host:port} followed by the base path, so one
   * server has one id however it is spelt. Ids are logged: if the path holds a secret, use {@link
   * #withId}.
   *
   * @throws IllegalArgumentException naming the text and what is wrong with it
   */
  public static Endpoint of(String address) {
    return of(AddressParser.parse(address));
  }

  /**
   * Returns the endpoint at {@code host}, which is a name or an IP address with or without
   * brackets, and {@code port}.
   *
   * @throws IllegalArgumentException naming the value and what is wrong with it
   */
  public static Endpoint of(String host, int port) {
    return of(AddressParser.parse(host, port));
  }

  private static Endpoint of(Address address) {
    return new Endpoint(address, address.id(), 1, "", 0, false, Map.of());
  }

  /** Returns this endpoint under another {@link #id}. */
  public Endpoint withId(String id) {
    return new Endpoint(
        address, ListedServer.checkId(id), weight, zone, priority, draining, metadata);
  }

  /** Returns this endpoint with another {@link #weight}, which is 0 or more. */
  public Endpoint withWeight(int weight) {
    Checks.atLeast("weight", weight, 0);
    return new Endpoint(address, id, weight, zone, priority, draining, metadata);
  }

  /** Returns this endpoint in another {@link #zone}. */
  public Endpoint withZone(String zone) {
    requireNonNull(zone, "zone");
    return new Endpoint(address, id, weight, zone, priority, draining, metadata);
  }

  /** Returns this endpoint with another {@link #priority}, which is 0 or more. */
  public Endpoint withPriority(int priority) {
    Checks.atLeast("priority", priority, 0);
    return new Endpoint(address, id, weight, zone, priority, draining, metadata);
  }

  /** Returns this endpoint, {@link #draining} or not. */
  public Endpoint withDraining(boolean draining) {
    return new Endpoint(address, id, weight, zone, priority, draining, metadata);
  }

  /** Returns this endpoint with one more {@link #metadata} entry. */
  public Endpoint withMetadata(String name, String value) {
    var changed = new HashMap<>(metadata);
    changed.put(requireNonNull(name, "name"), requireNonNull(value, "value"));
    return new Endpoint(address, id, weight, zone, priority, draining, Map.copyOf(changed));
  }

  /** Returns the host: a lower-case name, or an IP address with no brackets. */
  public String host() {
    return address.host();
  }

  /** Returns the port, from 1 to 65535. */
  public int port() {
    return address.port();
  }

  /** Returns the URL's scheme in lower case, or the empty string if none was given. */
  public String scheme() {
    return address.scheme();
  }

  /** Returns the URL's path with no trailing slash, or the empty string if none was given. */
  public String basePath() {
    return address.basePath();
  }

  /** Returns {@code host:port} as a URL would spell it, with brackets around an IPv6 address. */
  @Override
  public String address() {
    return address.authority();
  }

  @Override
  public String id() {
    return id;
  }

  @Override
  public int weight() {
    return weight;
  }

  @Override
  public String zone() {
    return zone;
  }

  @Override
  public int priority() {
    return priority;
  }

  @Override
  public boolean draining() {
    return draining;
  }

  @Override
  public Map<String, String> metadata() {
    return metadata;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Endpoint that
        && id.equals(that.id)
        && address.equals(that.address)
        && weight == that.weight
        && zone.equals(that.zone)
        && priority == that.priority
        && draining == that.draining
        && metadata.equals(that.metadata);
  }

  @Override
  public int hashCode() {
    return id.hashCode();
  }

  /** Returns the id. */
  @Override
  public String toString() {
    return id;
  }
}
