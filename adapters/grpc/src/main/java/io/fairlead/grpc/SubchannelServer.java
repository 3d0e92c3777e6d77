package io.fairlead.grpc;

import static java.util.Objects.requireNonNullElse;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.grpc.Attributes;
import io.grpc.EquivalentAddressGroup;
import io.grpc.HttpConnectProxiedSocketAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;

/** One address group as a server, with the link that calls to it use. */
record SubchannelServer(String id, String address, Attributes attributes, SubchannelWatch link)
    implements Server {

  /** Returns the group's addresses, spelt one way whatever their order. Resolves no name. */
  static String addressOf(EquivalentAddressGroup group) {
    return group.getAddresses().stream()
        .map(SubchannelServer::spell)
        .sorted()
        .collect(Collectors.joining(","));
  }

  /** Returns whether a server with {@code attributes} takes calls that are not pinned to it. */
  static boolean takesNewCalls(Attributes attributes) {
    return !Objects.equals(attributes.get(ServerAttributes.WEIGHT), 0)
        && !Objects.equals(attributes.get(ServerAttributes.DRAINING), true);
  }

  private static String spell(SocketAddress address) {
    if (address instanceof HttpConnectProxiedSocketAddress proxied) {
      return spell(proxied.getTargetAddress());
    } else if (address instanceof InetSocketAddress inet) {
      String host = inet.isUnresolved() ? inet.getHostString() : inet.getAddress().getHostAddress();
      try {
        return Endpoint.of(host, inet.getPort()).id();
      } catch (IllegalArgumentException e) {
        return host + ":" + inet.getPort(); // whether it can be reached is for gRPC to say
      }
    }
    return address.toString();
  }

  @Override
  public int weight() {
    return requireNonNullElse(attributes.get(ServerAttributes.WEIGHT), 1);
  }

  @Override
  public String zone() {
    return requireNonNullElse(attributes.get(ServerAttributes.ZONE), "");
  }

  @Override
  public int priority() {
    return requireNonNullElse(attributes.get(ServerAttributes.PRIORITY), 0);
  }

  @Override
  public boolean draining() {
    return requireNonNullElse(attributes.get(ServerAttributes.DRAINING), false);
  }

  @Override
  public Map<String, String> metadata() {
    return requireNonNullElse(attributes.get(ServerAttributes.METADATA), Map.of());
  }

  @Override
  public String toString() {
    return id;
  }
}
