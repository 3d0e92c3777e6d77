package io.fairlead.spring;

import io.fairlead.Time;
import io.fairlead.picker.PolicyRegistry;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.context.event.ApplicationReadyEvent;
import org.springframework.cloud.context.environment.EnvironmentChangeEvent;
import org.springframework.cloud.loadbalancer.annotation.LoadBalancerClients;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ApplicationListener;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Lazy;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;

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
  @Lazy(false) // so that a bad property stops startup
  Services fairleadServices(
      ConfigurableEnvironment environment, ObjectProvider<PolicyRegistry> registry) {
    return new Services(environment, registry.getIfAvailable(PolicyRegistry::ofDefaults));
  }

  @Bean
  DiscoveryCheck fairleadDiscoveryCheck(Services services, ApplicationContext context) {
    return new DiscoveryCheck(services, context);
  }

  @Bean
  ApplicationListener<ApplicationReadyEvent> fairleadStartupListener(DiscoveryCheck check) {
    return event -> Time.system().offload(check);
  }

  @Bean
  ApplicationListener<EnvironmentChangeEvent> fairleadRefreshListener(
      Services services, DiscoveryCheck check) {
    return event -> {
      services.refresh();
      Time.system().offload(check);
    };
  }

  @Bean
  static BlockingScopes fairleadBlockingScopes() {
    return new BlockingScopes();
  }

  @Bean
  @Conditional(IfHealthIsSupported.class)
  @ConditionalOnMissingBean(name = "fairleadHealthIndicator")
  static HealthIndicatorFactory fairleadHealthIndicator(ObjectProvider<Services> services) {
    return new HealthIndicatorFactory(services::getObject);
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.web.reactive.function.client.WebClient")
  static final class WebClientSupport {
    private WebClientSupport() {}

    @Bean
    static WebClientScopes fairleadWebClientScopes() {
      return new WebClientScopes();
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.cloud.gateway.filter.GlobalFilter")
  static final class GatewaySupport {
    @Bean
    GatewayScopes fairleadGatewayScopes() {
      return new GatewayScopes();
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.boot.actuate.endpoint.annotation.Endpoint")
  static final class EndpointSupport {
    @Bean
    FairleadEndpoint fairleadEndpoint(Services services) {
      return new FairleadEndpoint(services);
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(
      name = {
        "io.micrometer.core.instrument.MeterRegistry",
        "io.fairlead.micrometer.RouterMetrics"
      })
  @ConditionalOnProperty(name = "fairlead.metrics.enabled", matchIfMissing = true)
  static final class MeterSupport {
    @Bean
    ServiceMeters fairleadMeters(Services services, Environment environment) {
      return new ServiceMeters(
          services, environment.getProperty("fairlead.metrics.per-server", Boolean.class, false));
    }
  }

  /** Honours {@code management.health.defaults.enabled}, as Boot's own indicators do. */
  static final class IfHealthIsSupported implements Condition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      Environment environment = context.getEnvironment();
      boolean byDefault =
          environment.getProperty("management.health.defaults.enabled", Boolean.class, true);
      return HealthIndicatorFactory.isSupported()
          && environment.getProperty(
              "management.health.fairlead.enabled", Boolean.class, byDefault);
    }
  }
}
