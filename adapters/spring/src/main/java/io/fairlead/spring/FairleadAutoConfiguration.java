package io.fairlead.spring;

import io.fairlead.picker.PolicyRegistry;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.cloud.loadbalancer.annotation.LoadBalancerClients;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.ConfigurableEnvironment;

/**
 * Gives every service that has no load balancer of its own a Fairlead one. Spring Boot finds this
 * class; set {@code fairlead.enabled} to false to turn it off.
 */
@AutoConfiguration
@ConditionalOnClass(name = "org.springframework.cloud.loadbalancer.core.ReactorLoadBalancer")
@ConditionalOnProperty(
    name = {"fairlead.enabled", "spring.cloud.loadbalancer.enabled"},
    matchIfMissing = true)
@LoadBalancerClients(defaultConfiguration = ServiceConfiguration.class)
public final class FairleadAutoConfiguration {
  FairleadAutoConfiguration() {}

  @Bean
  ServiceRecipes fairleadServices(
      ConfigurableEnvironment environment, ObjectProvider<PolicyRegistry> registry) {
    return new ServiceRecipes(environment, registry.getIfAvailable(PolicyRegistry::ofDefaults));
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.web.reactive.function.client.WebClient")
  static final class WebClientSupport {
    private WebClientSupport() {}

    @Bean
    static FilterPostProcessor fairleadFilterPostProcessor() {
      return new FilterPostProcessor();
    }
  }
}
