package io.fairlead.spring;

import io.fairlead.Router;
import io.fairlead.micrometer.RouterMetrics;
import io.fairlead.support.Checks;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Publishes the meters of every service, from when it is first used. */
final class ServiceMeters implements MeterBinder {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  private final Services services;
  private final RouterMetrics.Builder settings;

  private record Binding(Router<?> router, RouterMetrics metrics) {}

  ServiceMeters(Services services, boolean perServer) {
    this.services = services;
    this.settings = perServer ? RouterMetrics.builder().perServer() : RouterMetrics.builder();
  }

  @Override
  public void bindTo(MeterRegistry registry) {
    var bindings = new HashMap<String, Binding>(); // observers are told one at a time
    services.observe(service -> bind(service, registry, bindings));
  }

  /** A service gets a new router when its sticky settings change. */
  private void bind(ServiceRouter service, MeterRegistry registry, Map<String, Binding> bindings) {
    Router<?> router = service.setup().router();
    Binding before = bindings.get(service.name);
    if (before != null && before.router.equals(router)) {
      return;
    } else if (before != null) {
      before.metrics.close();
    }
    RouterMetrics metrics = settings.build(router, service.name);
    bindings.put(service.name, new Binding(router, metrics));
    try {
      metrics.bindTo(registry);
    } catch (RuntimeException e) {
      logger.warn("The service {} has no meters: {}", Checks.quote(service.name), e.getMessage());
    }
  }
}
