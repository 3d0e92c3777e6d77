package io.fairlead.spring;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Time;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.cloud.loadbalancer.core.NoopServiceInstanceListSupplier;
import org.springframework.cloud.loadbalancer.core.ReactorLoadBalancer;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Fallback;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;
import org.springframework.util.function.SingletonSupplier;

/** The beans of the context that Spring Cloud creates for each service. */
@ConditionalOnMissingBean(ReactorLoadBalancer.class)
@Conditional(ServiceConfiguration.IfEnabled.class)
final class ServiceConfiguration {
  @Bean
  ServiceRouter fairleadService(
      Environment environment,
      Services services,
      ObjectProvider<BalancerCustomizer> customizers,
      ObjectProvider<RequestCustomizer> requestCustomizers,
      ObjectProvider<ServiceInstanceListSupplier> suppliers) {
    String name = requireNonNull(LoadBalancerClientFactory.getName(environment));
    return services.add(
        name,
        recipe ->
            new ServiceRouter(
                name,
                recipe,
                customizers.orderedStream().toList(),
                requestCustomizers.orderedStream().toList(),
                SingletonSupplier.of(
                        () -> suppliers.getIfAvailable(NoopServiceInstanceListSupplier::new))
                    ::obtain,
                Time.system()));
  }

  @Bean
  Balancer<Endpoint> fairleadBalancer(ServiceRouter service) {
    return service.balancer;
  }

  @Bean
  CallRecorder fairleadCallRecorder(ServiceRouter service) {
    return new CallRecorder(service);
  }

  @Bean
  @Fallback // default configurations load in no set order, so the user's may come after this one
  InstanceChooser fairleadLoadBalancer(ServiceRouter service) {
    return new InstanceChooser(service);
  }

  /** Leaves a service whose {@code enabled} is false to Spring's own balancer. */
  static final class IfEnabled implements Condition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      String name = requireNonNull(LoadBalancerClientFactory.getName(context.getEnvironment()));
      var parent = requireNonNull(requireNonNull(context.getBeanFactory()).getParentBeanFactory());
      return parent.getBean(Services.class).recipes().recipeFor(name).enabled();
    }
  }
}
