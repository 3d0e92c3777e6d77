package io.fairlead.spring;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.cloud.loadbalancer.core.ReactorLoadBalancer;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Fallback;
import org.springframework.core.env.Environment;

/** The beans of the context that Spring Cloud creates for each service. */
@ConditionalOnMissingBean(ReactorLoadBalancer.class)
final class ServiceConfiguration {
  private final String service;
  private final ServiceRecipes.Recipe recipe;

  ServiceConfiguration(Environment environment, ServiceRecipes services) {
    service = requireNonNull(LoadBalancerClientFactory.getName(environment));
    recipe = services.recipeFor(service);
  }

  @Bean
  Balancer<InstanceServer> fairleadBalancer(ObjectProvider<BalancerCustomizer> customizers) {
    Balancer.Builder builder = recipe.builder().copy().name(service);
    customizers.orderedStream().forEach(customizer -> customizer.customize(service, builder));
    return builder.build();
  }

  @Bean
  RequestTranslator fairleadRequests(ObjectProvider<RequestCustomizer> customizers) {
    return new RequestTranslator(service, recipe.keyHeader(), customizers.orderedStream().toList());
  }

  @Bean
  CallRecorder fairleadCallRecorder(
      Balancer<InstanceServer> fairleadBalancer, RequestTranslator requests) {
    return new CallRecorder(fairleadBalancer, requests);
  }

  @Bean
  @Fallback // default configurations load in no set order, so the user's may come after this one
  InstanceChooser fairleadLoadBalancer(
      Balancer<InstanceServer> fairleadBalancer,
      RequestTranslator requests,
      ObjectProvider<ServiceInstanceListSupplier> supplier) {
    return new InstanceChooser(fairleadBalancer, requests, supplier);
  }
}
