package io.fairlead.spring;

import io.fairlead.Stats;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.actuate.endpoint.annotation.Endpoint;
import org.springframework.boot.actuate.endpoint.annotation.ReadOperation;
import org.springframework.boot.actuate.endpoint.annotation.Selector;

/**
 * The Actuator endpoint that shows each server's state, and why. Metadata may be secret, so it is
 * left out.
 */
@Endpoint(id = "fairlead")
final class FairleadEndpoint {
  private final Services services;

  FairleadEndpoint(Services services) {
    this.services = services;
  }

  @ReadOperation
  Map<String, Object> all() {
    var byName = new LinkedHashMap<String, Object>();
    services.inUse().forEach(service -> byName.put(service.name, describe(service)));
    var answer = new LinkedHashMap<String, Object>();
    answer.put("services", byName);
    answer.put("configuredButUnused", services.unused());
    services.refreshError().ifPresent(error -> answer.put("refreshError", error));
    return answer;
  }

  /** Returns null, which is a 404, for a service that has not been used. */
  @ReadOperation
  @Nullable Map<String, Object> one(@Selector String service) {
    return services.inUse().stream()
        .filter(
            used -> ServiceRecipes.canonical(used.name).equals(ServiceRecipes.canonical(service)))
        .findFirst()
        .map(FairleadEndpoint::describe)
        .orElse(null);
  }

  private static Map<String, Object> describe(ServiceRouter service) {
    Stats stats = service.setup().router().stats();
    var fields = new LinkedHashMap<String, Object>();
    fields.put("state", stats.state().name());
    fields.put("reason", stats.reason());
    fields.put("inFlight", stats.inFlight());
    fields.put("counters", stats.counters());
    fields.put("servers", stats.rows().stream().map(FairleadEndpoint::describe).toList());
    return fields;
  }

  private static Map<String, Object> describe(Stats.Row row) {
    var fields = new LinkedHashMap<String, Object>();
    fields.put("id", row.id());
    fields.put("state", row.state().name());
    fields.put("why", row.why());
    fields.put("weight", row.server().weight());
    fields.put("zone", row.server().zone());
    fields.put("inFlight", row.inFlight());
    fields.put("calls", row.calls());
    fields.put("failures", row.failures());
    fields.put("overloads", row.overloads());
    fields.put("latencyMillis", (double) row.latency().toNanos() / 1e6);
    return fields;
  }
}
