package io.fairlead.redis;

import io.fairlead.Endpoint;
import java.math.BigDecimal;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.TreeMap;

/** An endpoint in stored format 1. Only the address is required, and unknown fields are ignored. */
final class EndpointJson {
  private EndpointJson() {}

  static String encode(Endpoint server) {
    String scheme = server.scheme().isEmpty() ? "" : server.scheme() + "://";
    var fields = new LinkedHashMap<String, Object>();
    fields.put("id", server.id());
    fields.put("address", scheme + server.address() + server.basePath());
    fields.putAll(routingOf(server));
    fields.put("metadata", new TreeMap<>(server.metadata()));
    return Json.write(fields);
  }

  static Endpoint decode(String text) {
    Map<?, ?> fields = Json.readObject(text);
    Endpoint server = Endpoint.of(Json.field(fields, "address", String.class, ""));
    server =
        withRouting(server.withId(Json.field(fields, "id", String.class, server.id())), fields);
    Map<?, ?> metadata = Json.field(fields, "metadata", Map.class, Map.of());
    for (Object key : metadata.keySet()) {
      String name = key.toString();
      server = server.withMetadata(name, Json.field(metadata, name, String.class, ""));
    }
    return server;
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
        .withWeight(Json.field(fields, "weight", BigDecimal.class, BigDecimal.ONE).intValueExact())
        .withZone(Json.field(fields, "zone", String.class, ""))
        .withPriority(
            Json.field(fields, "priority", BigDecimal.class, BigDecimal.ZERO).intValueExact())
        .withDraining(Json.field(fields, "draining", Boolean.class, false));
  }
}
