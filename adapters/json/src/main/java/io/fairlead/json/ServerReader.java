package io.fairlead.json;

import io.fairlead.Endpoint;
import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;

/** Reads a balancer's list of servers. */
final class ServerReader {
  private ServerReader() {}

  /** Returns each server by its entry, in order. */
  static Map<Config, Endpoint> read(Config listed) {
    List<Config> entries = listed.asList();
    if (entries.size() > SizeLimit.SERVERS.most) {
      throw listed.error(SizeLimit.SERVERS.problem());
    }
    var servers = new LinkedHashMap<Config, Endpoint>();
    var ids = new HashSet<String>();
    for (Config entry : entries) {
      Endpoint server = server(entry);
      if (ids.add(server.id())) {
        servers.put(entry, server);
      } else {
        entry.warn(
            "this entry is ignored, as an earlier one has the id " + Checks.quote(server.id()));
      }
      if (server.port() == (server.scheme().equals("https") ? 80 : 443)
          && server.scheme().startsWith("http")) {
        entry.warn("port %d does not usually speak %s".formatted(server.port(), server.scheme()));
      }
    }
    return servers;
  }

  private static Endpoint server(Config entry) {
    Config address = entry.isObject() ? entry.get("address") : entry;
    Endpoint server = address.map(text -> Endpoint.of(text.asText()));
    if (!entry.isObject()) {
      return server;
    }
    server = with(server, entry.get("id"), (old, id) -> old.withId(id.asText()));
    server = with(server, entry.get("weight"), (old, weight) -> old.withWeight(weight.asInt()));
    server = with(server, entry.get("zone"), (old, zone) -> old.withZone(zone.asText()));
    server = with(server, entry.get("priority"), (old, tier) -> old.withPriority(tier.asInt()));
    server = with(server, entry.get("draining"), (old, flag) -> old.withDraining(flag.asBoolean()));
    return with(server, entry.get("metadata"), ServerReader::withMetadata);
  }

  private static Endpoint withMetadata(Endpoint server, Config field) {
    Map<String, Config> labels = field.asMap();
    if (labels.size() > SizeLimit.LABELS.most) {
      throw field.error(SizeLimit.LABELS.problem());
    }
    for (Map.Entry<String, Config> label : labels.entrySet()) {
      server = server.withMetadata(label.getKey(), label.getValue().asText());
    }
    return server;
  }

  private static Endpoint with(
      Endpoint server, Config field, BiFunction<Endpoint, Config, Endpoint> change) {
    return field.isPresent() ? field.map(value -> change.apply(server, value)) : server;
  }
}
