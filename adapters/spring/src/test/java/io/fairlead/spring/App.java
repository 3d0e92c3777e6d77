package io.fairlead.spring;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.Balancer;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.springframework.boot.Banner;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.boot.env.YamlPropertySourceLoader;
import org.springframework.cloud.client.loadbalancer.LoadBalanced;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.io.ByteArrayResource;
import org.springframework.web.client.RestClient;
import org.springframework.web.reactive.function.client.WebClient;

/** A user's application, which finds the auto-configuration as any other would. */
@EnableAutoConfiguration
class App {
  /** Returns an environment of YAML documents, of which the first has the last word. */
  static StandardEnvironment environment(String... documents) {
    var environment = new StandardEnvironment();
    try {
      for (int i = 0; i < documents.length; i++) {
        new YamlPropertySourceLoader()
            .load("yaml" + i, new ByteArrayResource(documents[i].getBytes(UTF_8)))
            .forEach(environment.getPropertySources()::addLast);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return environment;
  }

  static ConfigurableApplicationContext start(String yaml, Class<?>... more) {
    return new SpringApplicationBuilder(App.class)
        .sources(more)
        .environment(environment(yaml))
        .web(WebApplicationType.NONE)
        .bannerMode(Banner.Mode.OFF)
        .registerShutdownHook(false)
        .properties("spring.cloud.loadbalancer.cache.enabled=false")
        .run();
  }

  static Balancer<?> balancer(ConfigurableApplicationContext context, String service) {
    return context.getBean(LoadBalancerClientFactory.class).getInstance(service, Balancer.class);
  }

  @Bean
  FakeTime time() {
    return new FakeTime();
  }

  @Bean
  BalancerCustomizer fakeTime(FakeTime time) {
    return (service, builder) -> builder.time(time).seed(1);
  }

  @Bean
  Registry registry() {
    return new Registry();
  }

  @Bean
  @LoadBalanced
  RestClient.Builder restClient() {
    return RestClient.builder();
  }

  @Bean
  @LoadBalanced
  WebClient.Builder webClient() {
    return WebClient.builder();
  }
}
