package io.fairlead.spring;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.Balancer;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.boot.Banner;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.boot.env.YamlPropertySourceLoader;
import org.springframework.cloud.client.loadbalancer.LoadBalanced;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.io.ByteArrayResource;
import org.springframework.http.client.JdkClientHttpRequestFactory;
import org.springframework.util.ClassUtils;
import org.springframework.web.client.RestClient;
import org.springframework.web.client.RestTemplate;
import org.springframework.web.reactive.function.client.WebClient;

/** A user's application, which finds the auto-configuration as any other would. */
@EnableAutoConfiguration
@SuppressWarnings("removal") // RestTemplate is still widely used
class App {
  /** The parts of the servlet Gateway that its switch does not turn off. */
  private static final String SERVLET_GATEWAY =
      Stream.of(
              "filter.FilterAutoConfiguration",
              "handler.HandlerFunctionAutoConfiguration",
              "predicate.PredicateAutoConfiguration")
          .map(name -> "org.springframework.cloud.gateway.server.mvc." + name)
          .collect(Collectors.joining(","));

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
    return start(WebApplicationType.NONE, yaml, more);
  }

  /** Each kind of web application has its own Gateway. */
  static ConfigurableApplicationContext start(
      WebApplicationType web, String yaml, Class<?>... more) {
    return new SpringApplicationBuilder(App.class)
        .sources(more)
        .environment(environment(yaml))
        .web(web)
        .initializers(context -> preferNetty(web, context))
        .bannerMode(Banner.Mode.OFF)
        .registerShutdownHook(false)
        .properties(
            "server.address=127.0.0.1",
            "server.port=0",
            "spring.autoconfigure.exclude="
                + (web == WebApplicationType.SERVLET ? "" : SERVLET_GATEWAY),
            "server.shutdown=immediate",
            "spring.main.lazy-initialization=" + (web == WebApplicationType.NONE),
            "spring.cloud.compatibility-verifier.enabled=false",
            "spring.cloud.function.enabled=false",
            "spring.cloud.gateway.server.webflux.enabled=" + (web == WebApplicationType.REACTIVE),
            "spring.cloud.gateway.server.webmvc.enabled=" + (web == WebApplicationType.SERVLET),
            "spring.cloud.loadbalancer.cache.enabled=false")
        .run();
  }

  /** Gateway needs Netty, but Boot 3 would give a reactive application the tests' Tomcat. */
  private static void preferNetty(WebApplicationType web, ConfigurableApplicationContext context) {
    String factory = "org.springframework.boot.web.embedded.netty.NettyReactiveWebServerFactory";
    if (web == WebApplicationType.REACTIVE && ClassUtils.isPresent(factory, null)) {
      ((GenericApplicationContext) context)
          .registerBean(ClassUtils.resolveClassName(factory, null));
    }
  }

  static int port(ConfigurableApplicationContext context) {
    return context.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
  }

  static void list(ConfigurableApplicationContext context, LoopbackServer... servers) {
    context.getBean(Registry.class).servers =
        Stream.of(servers).map(LoopbackServer::endpoint).toList();
  }

  /** Waits for {@code condition}, for as long as the test's timeout allows. */
  static void await(BooleanSupplier condition) throws InterruptedException {
    while (!condition.getAsBoolean()) {
      Thread.sleep(2);
    }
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
    return RestClient.builder().requestFactory(new JdkClientHttpRequestFactory());
  }

  @Bean
  @LoadBalanced
  RestTemplate restTemplate() {
    return new RestTemplate(new JdkClientHttpRequestFactory());
  }

  @Bean
  @LoadBalanced
  WebClient.Builder webClient() {
    return WebClient.builder();
  }
}
