package io.fairlead.spring;

import io.fairlead.Balancer;
import io.fairlead.picker.PolicyRegistry;
import java.util.Map;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.StandardEnvironment;

/** Shows the checks what the Spring adapter reads, which its API hides. */
public final class SpringEjection {
  private SpringEjection() {}

  public static Balancer.Builder of(Map<String, Object> properties, String service) {
    var environment = new StandardEnvironment();
    environment.getPropertySources().addFirst(new MapPropertySource("case", properties));
    return new ServiceRecipes(environment, PolicyRegistry.ofDefaults())
        .recipeFor(service)
        .builder();
  }
}
