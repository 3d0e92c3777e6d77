package io.fairlead.spring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Stats;
import io.fairlead.testkit.LoopbackServer;
import java.io.File;
import java.nio.file.Path;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.cloud.client.loadbalancer.LoadBalanced;
import org.springframework.cloud.client.loadbalancer.LoadBalancerClient;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.context.annotation.Bean;
import org.springframework.web.client.RestClient;

/** Runs an application that has none of the libraries that the adapter can do without. */
@Tag("slow")
@Timeout(300)
class BareApplicationTest {
  private static final Pattern OPTIONAL =
      Pattern.compile(
          "webflux|webmvc|gateway|feign|actuator|health-|micrometer-(core|metrics|jakarta)|boot-micrometer|tomcat|servlet|netty|spring-retry|validation|cloud-function|boot-(web-server|restclient|http)");

  @Test
  void itStartsAndRecordsItsCalls() throws Exception {
    String classPath =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
            .filter(
                entry ->
                    entry.contains("fairlead-")
                        || !OPTIONAL.matcher(Path.of(entry).getFileName().toString()).find())
            .collect(Collectors.joining(File.pathSeparator));
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                classPath,
                Bare.class.getName())
            .redirectErrorStream(true)
            .start();
    try {
      String output = new String(process.getInputStream().readAllBytes(), UTF_8);
      assertThat(output).contains("successes 2, cancellations 1");
    } finally {
      process.destroyForcibly();
    }
  }

  @EnableAutoConfiguration
  static class Bare {
    @Bean
    @LoadBalanced
    RestClient.Builder restClient() {
      return RestClient.builder();
    }

    public static void main(String[] arguments) throws Exception {
      try (var server = LoopbackServer.start("a");
          var app =
              SpringApplication.run(
                  Bare.class,
                  "--spring.cloud.compatibility-verifier.enabled=false",
                  "--spring.cloud.discovery.client.simple.instances.orders[0].uri="
                      + server.uri())) {
        app.getBean(RestClient.Builder.class)
            .build()
            .get()
            .uri("http://orders/")
            .retrieve()
            .toBodilessEntity();
        LoadBalancerClient client = app.getBean(LoadBalancerClient.class);
        client.execute("orders", instance -> "no HTTP response");
        assertThatThrownBy(() -> client.execute("orders", instance -> Integer.valueOf("x")))
            .isInstanceOf(NumberFormatException.class);

        Stats stats =
            app.getBean(LoadBalancerClientFactory.class)
                .getInstance("orders", Balancer.class)
                .stats();
        System.out.println(
            "successes " + stats.successes() + ", cancellations " + stats.cancellations());
      }
    }
  }
}
