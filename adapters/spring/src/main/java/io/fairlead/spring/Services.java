package io.fairlead.spring;

import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.core.env.ConfigurableEnvironment;

/**
 * The application's services, and the properties that they follow. Thread-safe.
 *
 * <p>A refresh applies to every service or to none: all properties are read, and all customizers
 * run, before anything changes. That step does not hold up a service that is first used meanwhile,
 * which catches up afterwards.
 */
final class Services {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  private final ConfigurableEnvironment environment;
  private final PolicyRegistry registry;
  private final Map<String, ServiceRouter> inUse = new ConcurrentSkipListMap<>();
  private final List<Consumer<ServiceRouter>> observers = new ArrayList<>();
  private final Object refreshing = new Object();
  private volatile ServiceRecipes recipes;
  private volatile @Nullable String refreshError;

  /** Reads the properties, and throws if any is bad, which stops startup. */
  Services(ConfigurableEnvironment environment, PolicyRegistry registry) {
    this.environment = environment;
    this.registry = registry;
    this.recipes = new ServiceRecipes(environment, registry);
  }

  ServiceRecipes recipes() {
    return recipes;
  }

  /** Returns the services that have been used, by name. */
  Collection<ServiceRouter> inUse() {
    return inUse.values();
  }

  /** Returns the services that have properties of their own and have not been used. */
  List<String> unused() {
    ServiceRecipes current = recipes;
    List<String> used = inUse.keySet().stream().map(ServiceRecipes::canonical).toList();
    return current.configured().stream()
        .filter(
            name ->
                current.recipeFor(name).enabled() && !used.contains(ServiceRecipes.canonical(name)))
        .toList();
  }

  /** Returns why the last refresh was refused, if it was. */
  Optional<String> refreshError() {
    return Optional.ofNullable(refreshError);
  }

  /** Adds the service that {@code factory} makes from its recipe. */
  ServiceRouter add(String name, Function<ServiceRecipe, ServiceRouter> factory) {
    ServiceRouter service = factory.apply(recipes.recipeFor(name));
    inUse.put(name, service);
    catchUp(service);
    return service;
  }

  /** Tells {@code observer} of each service, now and whenever one is added or refreshed. */
  synchronized void observe(Consumer<ServiceRouter> observer) {
    observers.add(observer);
    inUse.values().forEach(observer);
  }

  /** Applies the properties as they are now, or logs why not and keeps the old ones. */
  void refresh() {
    synchronized (refreshing) {
      try {
        var next = new ServiceRecipes(environment, registry);
        List<Runnable> changes =
            inUse.values().stream()
                .map(service -> service.prepare(next.recipeFor(service.name)))
                .toList();
        if (!next.enablesTheSameAs(recipes)) {
          logger.warn(
              "A service that has been used follows a change of \"enabled\" only after a restart");
        }
        synchronized (this) {
          recipes = next;
          changes.forEach(Runnable::run);
        }
        inUse.values().forEach(this::catchUp);
        refreshError = null;
      } catch (RuntimeException e) {
        refreshError = Checks.printable(describe(e));
        logger.error(
            "The refresh is refused, and the old properties keep serving: {}", refreshError);
      }
    }
  }

  /** Brings up to date a service that was added during a refresh, and tells the observers. */
  private synchronized void catchUp(ServiceRouter service) {
    ServiceRecipe recipe = recipes.recipeFor(service.name);
    if (!recipe.equals(service.setup().recipe())) {
      service.prepare(recipe).run();
    }
    observers.forEach(observer -> observer.accept(service));
  }

  /** Spring's binder names the property in its own message, and the value in its cause's. */
  private static String describe(RuntimeException error) {
    String message = String.valueOf(error.getMessage());
    String cause = String.valueOf(NestedExceptionUtils.getMostSpecificCause(error).getMessage());
    return message.contains(cause) ? message : message + ": " + cause;
  }
}
