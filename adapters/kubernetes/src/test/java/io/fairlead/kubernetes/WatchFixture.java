package io.fairlead.kubernetes;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** A balancer in a pretended pod, a scripted API server over TLS, and a clock that tests move. */
abstract class WatchFixture {
  static final String TOKEN = "first-s3cret";

  final FakeTime clock = new FakeTime();

  /** The delays that the source has asked for, less its two timeouts. */
  private final BlockingQueue<Duration> backoffs = new LinkedBlockingQueue<>();

  final Time time =
      new Time() {
        @Override
        public long nanoTime() {
          return clock.nanoTime();
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
          Timer timer = clock.schedule(delay, task);
          if (!delay.equals(Duration.ofSeconds(30)) && !delay.equals(Duration.ofSeconds(40))) {
            backoffs.add(delay);
          }
          return timer;
        }
      };

  final Balancer<Endpoint> balancer = Balancer.builder(Policies.roundRobin()).build();

  @TempDir Path serviceAccount;
  ScriptedApiServer api;
  KubernetesSource.Builder builder;

  @BeforeEach
  void startTheCluster() throws IOException {
    api = new ScriptedApiServer(TestCertificate.FIRST);
    Files.writeString(serviceAccount.resolve("ca.crt"), TestCertificate.FIRST.pem());
    Files.writeString(serviceAccount.resolve("token"), TOKEN + "\n");
    Map<String, String> environment =
        Map.of(
            "KUBERNETES_SERVICE_HOST",
            "127.0.0.1",
            "KUBERNETES_SERVICE_PORT",
            "" + api.uri().getPort());
    builder =
        KubernetesSource.builder("shop", "orders").pod(new Pod(environment::get, serviceAccount));
  }

  @AfterEach
  void leaksNoTimer() {
    balancer.close();
    eventually(() -> assertThat(clock.pendingTimers()).isZero());
    api.close();
  }

  void discover() {
    KubernetesSource source = builder.build();
    balancer.discover((sink, unused) -> source.subscribe(sink, time));
  }

  /** Waits for the source to back off, lets that time pass, and returns it. */
  Duration passBackoff() throws InterruptedException {
    Duration delay = backoffs.poll(60, SECONDS);
    assertThat(delay).as("a back-off").isNotNull();
    clock.advance(delay);
    return delay;
  }

  List<String> servers() {
    return balancer.stats().rows().stream()
        .map(row -> row.id() + (row.draining() ? " draining" : ""))
        .toList();
  }

  /** Waits for these servers, with no error. */
  void awaitServers(String... expected) {
    eventually(
        () -> {
          assertThat(servers()).containsExactlyInAnyOrder(expected);
          assertThat(balancer.ready()).isTrue();
          assertThat(balancer.stats().error()).isEmpty();
        });
  }

  void awaitError(String... words) {
    eventually(
        () -> {
          Stats stats = balancer.stats();
          assertThat(stats.error().map(Throwable::getMessage).orElse("")).contains(words);
        });
  }

  /** Waits until a watch is open and the source has had an event from it. */
  void awaitWatch() {
    eventually(() -> assertThat(api.openWatches()).isOne());
    api.put(Slices.slice("marker", Slices.pod(255, Slices.READY)));
    eventually(() -> assertThat(servers()).contains("127.0.0.255:80"));
    api.delete("marker");
    eventually(() -> assertThat(servers()).doesNotContain("127.0.0.255:80"));
  }

  Map<String, String> lastRequest() {
    return api.requests.get(api.requests.size() - 1);
  }

  static void eventually(Runnable assertion) {
    long deadline = System.nanoTime() + SECONDS.toNanos(Long.getLong("patience", 60));
    while (true) {
      try {
        assertion.run();
        return;
      } catch (AssertionError e) {
        if (System.nanoTime() - deadline > 0) {
          throw e;
        }
        LockSupport.parkNanos(2_000_000);
      }
    }
  }
}
