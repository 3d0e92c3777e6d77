package io.fairlead.spring;

import static io.fairlead.spring.App.await;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.micrometer.RouterMetrics;
import io.fairlead.testkit.LoopbackServer;
import io.micrometer.core.instrument.MeterRegistry;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.boot.WebApplicationType;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.web.client.RestClientException;
import org.springframework.web.client.RestTemplate;

/** What Actuator shows with no bean written. */
@Tag("slow")
@Timeout(120)
@SuppressWarnings("removal") // RestTemplate is still widely used
class ActuatorTest {
  private static final String YAML =
      """
      management.endpoints.web.exposure.include: health, metrics, fairlead
      management.endpoint.health.show-details: always
      management.health.diskspace.enabled: false
      spring.cloud.loadbalancer.retry.enabled: false
      fairlead:
        metrics.per-server: true
        defaults.policy: round_robin
        services: {vital.critical: true, idle.policy: random}
      """;
  private static final HttpClient CLIENT =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  @AutoClose final LoopbackServer a = LoopbackServer.start("a");
  @AutoClose final LoopbackServer b = LoopbackServer.start("b");
  @AutoClose ConfigurableApplicationContext app;

  private HttpResponse<String> get(String path) {
    URI uri = URI.create("http://127.0.0.1:" + App.port(app) + "/actuator/" + path);
    return CLIENT
        .sendAsync(HttpRequest.newBuilder(uri).build(), HttpResponse.BodyHandlers.ofString())
        .join();
  }

  private int failuresIn(int calls, String service) {
    int failures = 0;
    for (int i = 0; i < calls; i++) {
      try {
        app.getBean(RestTemplate.class).getForObject("http://" + service + "/", String.class);
      } catch (RestClientException | IllegalStateException e) {
        failures++;
      }
    }
    return failures;
  }

  @ParameterizedTest
  @EnumSource(names = {"SERVLET", "REACTIVE"})
  void showsMetersStatesAndHealth(WebApplicationType web) throws Exception {
    app = App.start(web, YAML);
    App.list(app, a.respondWith(500), b);
    assertThat(failuresIn(12, "orders")).isEqualTo(5);

    assertThat(get("metrics/fairlead.calls?tag=router:orders&tag=outcome:failure").body())
        .contains("\"value\":5.0");
    assertThat(get("metrics/fairlead.server.calls").body()).contains(a.endpoint().address());
    assertThat(get("fairlead").body())
        .contains(
            "\"orders\"",
            a.endpoint().address(),
            "\"state\":\"TRANSIENT_FAILURE\",\"why\":\"outliers: ")
        .contains("\"configuredButUnused\":[\"idle\",\"vital\"]");
    assertThat(get("fairlead/orders").body()).contains(b.endpoint().address());
    assertThat(get("fairlead/nope").statusCode()).isEqualTo(404);

    App.list(app);
    assertThat(failuresIn(1, "orders")).isOne();
    assertThat(get("health/fairlead").body())
        .contains("\"status\":\"UP\"", "the server list is empty");
    assertThat(failuresIn(1, "vital")).isOne();
    assertThat(get("health").statusCode()).isEqualTo(503);
    App.list(app, b);
    await(() -> get("health").statusCode() == 200); // with no call to bring the new list

    // A program may still bind a service's meters by itself.
    MeterRegistry registry = app.getBean(MeterRegistry.class);
    RouterMetrics.of(App.balancer(app, "orders"), "orders").bindTo(registry);
    assertThat(failuresIn(2, "orders")).isZero();
    assertThat(
            registry
                .get("fairlead.calls")
                .tags("router", "orders", "outcome", "success")
                .counter()
                .count())
        .isEqualTo(2);
  }
}
