package io.fairlead.redis;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** An endpoint in stored format 1. Only the address is required, and unknown fields are ignored. */
final class EndpointJson {
  /** What {@link Endpoint#of} takes, so a longer one could not be read back. */
  private static final int LONGEST_ADDRESS = 1000;

  private static final Pattern AMBIGUOUS_ZONE = Pattern.compile("^([^/]*//\\[[^]%]*)%25");
  private static final Pattern NUMERIC_ZONE = Pattern.compile("%[0-9]+]");

  private EndpointJson() {}

  static String encode(Endpoint server) {
    var fields = new LinkedHashMap<String, Object>();
    fields.put("id", server.id());
    fields.put("address", addressOf(server));
    fields.putAll(routingOf(server));
    fields.put("metadata", new TreeMap<>(server.metadata()));
    return Json.write(fields);
  }

  static Endpoint decode(String text) {
    Map<?, ?> fields = Json.readObject(text);
    String address = Json.field(fields, "address", String.class, "");
    // Release 0.1.0 left the mark before a zone such as "251" unescaped. The id shows when it did.
    boolean unescaped =
        address.endsWith("://" + Json.field(fields, "id", String.class, ""))
            && NUMERIC_ZONE.matcher(address).find();
    Endpoint server = Endpoint.of(unescaped ? escapeZone(address) : address);
    server =
        withRouting(server.withId(Json.field(fields, "id", String.class, server.id())), fields);
    Map<?, ?> metadata = Json.field(fields, "metadata", Map.class, Map.of());
    for (Object key : metadata.keySet()) {
      String name = key.toString();
      server = server.withMetadata(name, Json.field(metadata, name, String.class, ""));
    }
    return server;
  }

  private static String addressOf(Endpoint server) {
    String address =
        server.scheme().isEmpty()
            ? server.address()
            : escapeZone(server.scheme() + "://" + server.address() + server.basePath());
    if (address.length() > LONGEST_ADDRESS) {
      throw new IllegalArgumentException(
          "A stored address must be at most 1,000 characters once encoded, but that of %s has %d"
              .formatted(Checks.quote(server.id()), address.length()));
    }
    return address;
  }

  /** Escapes the mark before an IPv6 zone that starts with 25, which would read as an escape. */
  private static String escapeZone(String url) {
    return AMBIGUOUS_ZONE.matcher(url).replaceFirst("$1%2525");
  }

  /** Returns the fields that steer a balancer, in their stored order. */
  static Map<String, Object> routingOf(Endpoint server) {
    var fields = new LinkedHashMap<String, Object>();
    fields.put("weight", server.weight());
    fields.put("zone", server.zone());
    fields.put("priority", server.priority());
    fields.put("draining", server.draining());
    return fields;
  }

  static Endpoint withRouting(Endpoint server, Map<?, ?> fields) {
    return server
        .withWeight(Json.intField(fields, "weight", 1))
        .withZone(Json.field(fields, "zone", String.class, ""))
        .withPriority(Json.intField(fields, "priority", 0))
        .withDraining(Json.field(fields, "draining", Boolean.class, false));
  }
}
