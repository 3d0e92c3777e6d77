package io.fairlead.redis;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.time.Instant;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A server as the SRS proxy stores it. See {@link Codec#srsServers}. */
final class SrsJson {
  private static final List<String> ID_PARTS = List.of("server_id", "service_id", "pid");
  private static final List<String> TEXTS = List.of("device_id", "server_id", "service_id", "pid");
  private static final List<String> LISTS = List.of("rtmp", "http", "api", "srt", "rtc");
  private static final Map<String, Object> DEFAULT_ROUTING =
      EndpointJson.routingOf(Endpoint.of("localhost", 1));

  private SrsJson() {}

  static String encode(Endpoint server, Instant now) {
    Map<String, String> metadata = server.metadata();
    if (!server.id().equals(idOf(metadata))) {
      throw new IllegalArgumentException(
          "An SRS server's id must be server_id-service_id-pid from its metadata, %s, but was %s"
              .formatted(Checks.quote(idOf(metadata)), Checks.quote(server.id())));
    }
    firstPort(metadata); // or what is written could not be read
    var fields = new LinkedHashMap<String, Object>();
    fields.put("ip", server.host());
    for (String name : Stream.concat(TEXTS.stream(), LISTS.stream()).toList()) {
      String value = metadata.getOrDefault(name, "");
      if (!value.isEmpty()) {
        fields.put(name, LISTS.contains(name) ? List.of(value.split(",", -1)) : value);
      }
    }
    fields.put("update_at", now.toString());
    // The SRS proxy ignores fields that it does not know.
    fields.putAll(EndpointJson.routingOf(server));
    fields.entrySet().removeAll(DEFAULT_ROUTING.entrySet());
    return Json.write(fields);
  }

  /** Leaves out {@code update_at}, or every beat would look like a changed server. */
  static Endpoint decode(String text) {
    Map<?, ?> fields = Json.readObject(text);
    var metadata = new HashMap<String, String>();
    TEXTS.forEach(name -> metadata.put(name, Json.field(fields, name, String.class, "")));
    for (String name : LISTS) {
      List<?> items = Json.field(fields, name, List.class, List.of());
      metadata.put(name, items.stream().map(String::valueOf).collect(Collectors.joining(",")));
    }
    metadata.values().removeIf(String::isEmpty);
    Endpoint server = Endpoint.of(Json.field(fields, "ip", String.class, ""), firstPort(metadata));
    for (var field : metadata.entrySet()) {
      server = server.withMetadata(field.getKey(), field.getValue());
    }
    return EndpointJson.withRouting(server.withId(idOf(metadata)), fields);
  }

  private static String idOf(Map<String, String> metadata) {
    return ID_PARTS.stream()
        .map(name -> metadata.getOrDefault(name, ""))
        .collect(Collectors.joining("-"));
  }

  /** Reads listeners such as {@code 1935}, {@code :1935} and {@code udp://0.0.0.0:8000}. */
  private static int firstPort(Map<String, String> metadata) {
    for (String name : LISTS) {
      String first = metadata.getOrDefault(name, "").split(",", 2)[0];
      if (!first.isEmpty()) {
        return Integer.parseInt(first.substring(first.lastIndexOf(':') + 1).strip());
      }
    }
    throw new IllegalArgumentException("An SRS server must list a port under one of " + LISTS);
  }
}
