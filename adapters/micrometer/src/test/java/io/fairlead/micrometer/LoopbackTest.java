package io.fairlead.micrometer;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The meters of real calls to slow, failing, killed and restarted servers. */
@Timeout(120)
class LoopbackTest extends MetricsFixture {
  private final HttpClient client =
      HttpClient.newBuilder()
          .proxy(HttpClient.Builder.NO_PROXY)
          .version(HttpClient.Version.HTTP_1_1)
          .build();
  private final LoopbackServer a = LoopbackServer.start("a");
  private final LoopbackServer b = LoopbackServer.start("b");
  private Balancer<Endpoint> balancer;

  private void open(Time clock) {
    balancer =
        Balancer.builder(Policies.roundRobin()).health(Outliers.ofDefaults()).time(clock).build();
    balancer.update(List.of(a.endpoint(), b.endpoint()));
    bindPerServer(balancer);
  }

  @AfterEach
  void close() {
    balancer.close();
    a.close();
    b.close();
  }

  @Test
  void aSlowServerShowsInItsLatency() throws Exception {
    open(Time.system());
    b.delayBy(Duration.ofMillis(100));
    send(4);

    var timer =
        registry.get("fairlead.server.latency").tags("server", "b", "outcome", "success").timer();
    assertThat(timer.count()).isEqualTo(2);
    assertThat(timer.mean(TimeUnit.MILLISECONDS)).isGreaterThanOrEqualTo(100);
    assertThat(read("latency", "outcome", "success")).isEqualTo(4);
  }

  @Test
  void aFailingServerShowsInErrorsAndEjections() throws Exception {
    open(time);
    b.respondWith(503);
    send(20);

    assertThat(read("server.calls", "server", "b", "outcome", "failure"))
        .isEqualTo((double) b.requests())
        .isEqualTo(5);
    assertThat(read("calls", "outcome", "success")).isEqualTo((double) a.requests()).isEqualTo(15);
    assertThat(read("ejected", "tracker", "outliers")).isEqualTo(1);
  }

  @Test
  void aKilledServerShowsAsOutUntilItHasRestarted() throws Exception {
    open(time);
    send(2);
    b.close();
    send(12);
    assertThat(read("calls", "outcome", "failure")).isEqualTo(5);
    assertThat(read("server.ready", "server", "b")).isZero();

    b.restart();
    time.advance(Duration.ofSeconds(30));
    send(4);
    assertThat(read("server.calls", "server", "b", "outcome", "success")).isEqualTo(3);
    assertThat(read("servers", "state", "ready")).isEqualTo(2);
    assertThat(read("ejections", "tracker", "outliers")).isEqualTo(1);
  }

  @Test
  void inFlightReturnsToZeroAfterCancellations() throws Exception {
    open(time);
    a.delayBy(Duration.ofMinutes(5));
    b.delayBy(Duration.ofMinutes(5));
    var calls =
        Stream.generate(
                () ->
                    balancer.callAsync(
                        server -> client.sendAsync(get(server), BodyHandlers.discarding())))
            .limit(6)
            .toList();
    while (a.requests() + b.requests() < 6) {
      Thread.sleep(2);
    }
    assertThat(read("in.flight")).isEqualTo(6);
    assertThat(read("server.in.flight", "server", "a")).isEqualTo(3);

    calls.forEach(call -> call.cancel(true));
    while (balancer.stats().inFlight() > 0 || read("calls", "outcome", "cancelled") < 6) {
      Thread.sleep(2);
    }
    assertThat(read("in.flight")).isZero();
    assertThat(read("calls", "outcome", "failure")).isZero();
  }

  private void send(int calls) throws InterruptedException {
    for (int i = 0; i < calls; i++) {
      try (Lease<Endpoint> lease = balancer.acquire()) {
        try {
          HttpResponse<Void> response = client.send(get(lease.server()), BodyHandlers.discarding());
          if (response.statusCode() == 200) {
            lease.success();
          } else {
            lease.failure();
          }
        } catch (IOException e) {
          lease.failure(e);
        }
      }
    }
  }

  private static HttpRequest get(Endpoint server) {
    return HttpRequest.newBuilder(URI.create("http://" + server.address() + "/")).build();
  }
}
