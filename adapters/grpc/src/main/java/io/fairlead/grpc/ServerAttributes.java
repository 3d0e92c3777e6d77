package io.fairlead.grpc;

import io.fairlead.Server;
import io.grpc.Attributes;
import io.grpc.EquivalentAddressGroup;
import java.util.Map;

/**
 * What a name resolver may say of a server, in the attributes of its {@link
 * EquivalentAddressGroup}. All are optional, and a change to any but the id keeps the connection.
 */
public final class ServerAttributes {
  /** The {@link Server#id}, which by default is made from the addresses. */
  public static final Attributes.Key<String> ID = Attributes.Key.create("io.fairlead.id");

  /** The {@link Server#weight}, 1 by default. */
  public static final Attributes.Key<Integer> WEIGHT = Attributes.Key.create("io.fairlead.weight");

  /** The {@link Server#zone}, none by default. */
  public static final Attributes.Key<String> ZONE = Attributes.Key.create("io.fairlead.zone");

  /** The {@link Server#priority}, 0 by default. */
  public static final Attributes.Key<Integer> PRIORITY =
      Attributes.Key.create("io.fairlead.priority");

  /** Whether the server is {@link Server#draining}, which by default it is not. */
  public static final Attributes.Key<Boolean> DRAINING =
      Attributes.Key.create("io.fairlead.draining");

  /** The {@link Server#metadata}, none by default. */
  public static final Attributes.Key<Map<String, String>> METADATA =
      Attributes.Key.create("io.fairlead.metadata");

  private ServerAttributes() {}
}
