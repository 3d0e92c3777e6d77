package io.fairlead.spring;

import static io.fairlead.spring.App.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Stats;
import io.fairlead.testkit.LoopbackServer;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.cloud.context.refresh.ContextRefresher;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.http.RequestEntity;
import org.springframework.web.client.RestClientException;
import org.springframework.web.client.RestTemplate;

/** Changes a running application's file of properties, and refreshes it as Spring Cloud does. */
@Tag("slow")
@Timeout(120)
@SuppressWarnings("removal") // RestTemplate is still widely used
class RefreshTest {
  @TempDir Path folder;
  @AutoClose final LoopbackServer a = LoopbackServer.start("a");
  @AutoClose final LoopbackServer b = LoopbackServer.start("b");
  @AutoClose final LoopbackServer c = LoopbackServer.start("c");
  @AutoClose ConfigurableApplicationContext app;

  private final ByteArrayOutputStream log = new ByteArrayOutputStream();
  private final PrintStream standardError = System.err;

  @BeforeEach
  void captureLog() {
    System.setErr(new PrintStream(log, true, UTF_8));
    System.setProperty(
        "spring.config.additional-location", folder.resolve("fairlead.yml").toUri().toString());
  }

  @AfterEach
  void releaseLog() {
    System.setErr(standardError);
    System.clearProperty("spring.config.additional-location");
  }

  private void configure(String services) throws IOException {
    Files.writeString(folder.resolve("fairlead.yml"), "fairlead.services: {" + services + "}");
    if (app == null) {
      app = App.start("spring.cloud.loadbalancer.retry.enabled: false");
    } else {
      app.getBean(ContextRefresher.class).refresh();
    }
  }

  private String call(String user) {
    try {
      var request = RequestEntity.get("http://orders/").header("X-User", user).build();
      return app.getBean(RestTemplate.class).exchange(request, String.class).getBody();
    } catch (RestClientException e) {
      return "failed";
    }
  }

  private List<String> calls(int count) {
    return Stream.generate(() -> call("user")).limit(count).toList();
  }

  private Stats stats() {
    return App.balancer(app, "orders").stats();
  }

  @Test
  void aRefreshAppliesWhileCallsRunAndKeepsState() throws Exception {
    configure("orders.policy: round_robin");
    MeterRegistry meters = app.getBean(MeterRegistry.class);
    App.list(app, a.respondWith(500), b, c);
    assertThat(calls(18)).filteredOn("failed"::equals).hasSize(5);

    var running = new AtomicBoolean(true);
    var load =
        CompletableFuture.supplyAsync(
            () -> Stream.generate(() -> call("user")).takeWhile(answer -> running.get()).toList());
    String pinned = "key-header: X-User, sticky.enabled: true, ";
    configure("orders: {policy: random, max-in-flight: 10, outliers.interval: 20s}");
    configure("orders: {" + pinned + "policy: least_request, adaptive-limit.enabled: true}");
    String first = call("one");
    configure("orders: {" + pinned + "policy: round_robin}");
    running.set(false);

    assertThat(load.join()).isNotEmpty().doesNotContain("a", "failed");
    assertThat(Stream.generate(() -> call("one")).limit(4)).containsOnly(first);
    assertThat(List.of(call("two"), call("three"))).containsExactlyInAnyOrder("b", "c");
    assertThat(stats().row(a.endpoint().address()).degraded()).isTrue();
    assertThat(stats().failures()).isEqualTo(5);
    await(() -> stats().inFlight() == 0);
    assertThat(meters.find("fairlead.sticky.pins").gauge()).isNotNull();
  }

  @Test
  void aBadOneIsReportedAndChangesNothing() throws Exception {
    configure("orders.policy: round_robin");
    App.list(app, a, b);
    calls(1);
    FairleadEndpoint endpoint = app.getBean(FairleadEndpoint.class);

    for (String bad : List.of("policy: nope", "outliers.interval: nope")) {
      configure("orders.policy: pick_first, carts." + bad);
      assertThat(calls(2)).containsExactlyInAnyOrder("a", "b");
      assertThat((String) endpoint.all().get("refreshError"))
          .contains("fairlead.services.carts.", "nope");
    }
    assertThat(log.toString(UTF_8)).contains("ERROR", "the old properties keep serving");

    configure("orders.policy: pick_first");
    assertThat(calls(4).stream().distinct()).hasSize(1);
    assertThat(endpoint.all()).doesNotContainKey("refreshError");
  }

  @Test
  void aServiceThatDiscoveryDoesNotKnowIsWarnedAboutOnce() throws Exception {
    configure("odrers.policy: random");
    await(() -> log.toString(UTF_8).contains("fairlead.services.odrers is configured, but"));

    App.list(app, a); // the registry now knows every service
    configure("odrers.policy: random, carts.policy: random");
    app.getBean(DiscoveryCheck.class).run();
    assertThat(log.toString(UTF_8)).containsOnlyOnce("is configured, but");
  }
}
