package io.fairlead.spring;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.cloud.client.discovery.DiscoveryClient;
import org.springframework.cloud.client.discovery.ReactiveDiscoveryClient;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.ApplicationContext;

/**
 * Warns, once each, of services that have properties but are unknown to discovery. Their ids are
 * usually misspelt, and the real service then runs on the defaults.
 */
final class DiscoveryCheck implements Runnable {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);
  private static final Duration PATIENCE = Duration.ofSeconds(30);
  private static final int MOST_NAMES_SHOWN = 20;

  private final Services services;
  private final ApplicationContext context;
  private final Set<String> warnedOf = ConcurrentHashMap.newKeySet();

  DiscoveryCheck(Services services, ApplicationContext context) {
    this.services = services;
    this.context = context;
  }

  /** Asks the discovery clients, which may block. */
  @Override
  public void run() {
    try {
      List<String> suspects =
          services.recipes().configured().stream()
              .filter(name -> !warnedOf.contains(name))
              .toList();
      if (suspects.isEmpty()) {
        return;
      }
      List<String> discovered = discoveredServices();
      List<String> known = knownBeside(discovered).stream().map(ServiceRecipes::canonical).toList();
      for (String name : suspects) {
        if (!known.contains(ServiceRecipes.canonical(name))
            && !hasInstances(name)
            && warnedOf.add(name)) {
          logger.warn(
              "fairlead.services.{} is configured, but no such service has been discovered. Unless it comes later, check its id. The discovered services include {}",
              Checks.printable(name),
              discovered.stream()
                  .distinct()
                  .sorted()
                  .limit(MOST_NAMES_SHOWN)
                  .map(Checks::printable)
                  .toList());
        }
      }
    } catch (RuntimeException e) {
      logger.info(
          "Could not check the configured services against discovery: {}",
          Checks.printable(e.toString()));
    }
  }

  private List<String> discoveredServices() {
    var names = new ArrayList<String>();
    context
        .getBeanProvider(DiscoveryClient.class)
        .forEach(client -> names.addAll(client.getServices()));
    context
        .getBeanProvider(ReactiveDiscoveryClient.class)
        .forEach(client -> client.getServices().doOnNext(names::add).blockLast(PATIENCE));
    return names;
  }

  /** A service with a configuration of its own may have a supplier of its own too. */
  private List<String> knownBeside(List<String> discovered) {
    var names = new ArrayList<>(discovered);
    context
        .getBeanProvider(LoadBalancerClientFactory.class)
        .forEach(factory -> names.addAll(factory.getConfigurations().keySet()));
    services.inUse().stream()
        .filter(service -> !service.balancer.stats().rows().isEmpty())
        .forEach(service -> names.add(service.name));
    return names;
  }

  /** Some clients find a service by its name, but cannot list them. */
  private boolean hasInstances(String name) {
    return context.getBeanProvider(DiscoveryClient.class).stream()
            .anyMatch(client -> !client.getInstances(name).isEmpty())
        || context.getBeanProvider(ReactiveDiscoveryClient.class).stream()
            .anyMatch(client -> client.getInstances(name).blockFirst(PATIENCE) != null);
  }
}
