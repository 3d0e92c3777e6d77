package io.fairlead.spring;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.Stats;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.util.ClassUtils;

/**
 * Makes the health indicator. Boot 3 and Boot 4 have the same types for one in different packages,
 * so one jar can serve both only by reflection.
 *
 * <p>It is UP unless a critical service has no healthy server. An application that went down with
 * any service it calls would spread that outage to its own callers.
 */
final class HealthIndicatorFactory implements FactoryBean<Object> {
  private static final @Nullable Class<?> INDICATOR =
      Stream.of(
              "org.springframework.boot.health.contributor.HealthIndicator",
              "org.springframework.boot.actuate.health.HealthIndicator")
          .filter(name -> ClassUtils.isPresent(name, HealthIndicatorFactory.class.getClassLoader()))
          .findFirst()
          .map(
              name ->
                  ClassUtils.resolveClassName(name, HealthIndicatorFactory.class.getClassLoader()))
          .orElse(null);

  private final Supplier<Services> services;

  /** Spring creates a factory early to learn its type, so {@code services} is asked only later. */
  HealthIndicatorFactory(Supplier<Services> services) {
    this.services = services;
  }

  static boolean isSupported() {
    return INDICATOR != null;
  }

  @Override
  public Class<?> getObjectType() {
    return requireNonNull(INDICATOR);
  }

  @Override
  public Object getObject() {
    Class<?> type = getObjectType();
    return Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, this::invoke);
  }

  private Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
    if (method.isDefault()) {
      return InvocationHandler.invokeDefault(proxy, method, arguments);
    }
    return switch (method.getName()) {
      case "equals" -> arguments[0] == proxy;
      case "hashCode" -> hashCode();
      case "toString" -> "FairleadHealthIndicator";
      default -> health(method.getReturnType());
    };
  }

  private Object health(Class<?> healthType) throws ReflectiveOperationException {
    var byName = new LinkedHashMap<String, Object>();
    boolean down = false;
    for (ServiceRouter service : services.get().inUse()) {
      Stats stats = service.balancer.stats();
      byName.put(service.name, describe(stats));
      if (service.setup().recipe().critical()
          && stats.state() == ConnectivityState.TRANSIENT_FAILURE) {
        down = true;
        service.refreshList(); // an application that is down may get no call to bring a new list
      }
    }
    var details = new LinkedHashMap<String, Object>();
    details.put("services", byName);
    services.get().refreshError().ifPresent(error -> details.put("refreshError", error));

    Object builder = healthType.getMethod(down ? "down" : "up").invoke(null);
    builder.getClass().getMethod("withDetails", Map.class).invoke(builder, details);
    return builder.getClass().getMethod("build").invoke(builder);
  }

  private static Map<String, Object> describe(Stats stats) {
    var fields = new LinkedHashMap<String, Object>();
    fields.put("state", stats.state().name());
    fields.put("healthy", stats.rows().stream().filter(row -> !row.degraded()).count());
    fields.put("servers", stats.rows().size());
    fields.put("reason", stats.reason());
    return fields;
  }
}
