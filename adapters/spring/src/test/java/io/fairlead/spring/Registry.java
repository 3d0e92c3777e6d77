package io.fairlead.spring;

import io.fairlead.Endpoint;
import java.util.List;
import org.springframework.cloud.client.DefaultServiceInstance;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.discovery.ReactiveDiscoveryClient;
import reactor.core.publisher.Flux;

/** A discovery client that gives every service one list, in fresh objects as real ones do. */
final class Registry implements ReactiveDiscoveryClient {
  volatile List<Endpoint> servers = List.of();

  static ServiceInstance instance(Endpoint server) {
    return new DefaultServiceInstance(
        server.id(), "any", server.host(), server.port(), false, server.metadata());
  }

  @Override
  public Flux<ServiceInstance> getInstances(String service) {
    return Flux.fromIterable(servers).map(Registry::instance);
  }

  @Override
  public Flux<String> getServices() {
    return Flux.empty();
  }

  @Override
  public String description() {
    return "test";
  }
}
