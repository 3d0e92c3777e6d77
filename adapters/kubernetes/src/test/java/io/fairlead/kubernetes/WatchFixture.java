package io.fairlead.kubernetes;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/** Adds a scripted API server over TLS, and a clock that tests move. */
abstract class WatchFixture extends PodFixture {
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

  ScriptedApiServer api;
  KubernetesSource.Builder builder;

  @BeforeEach
  void startTheCluster() throws IOException {
    api = new ScriptedApiServer(TestCertificate.FIRST);
    Files.writeString(serviceAccount.resolve("ca.crt"), TestCertificate.FIRST.pem());
    Files.writeString(serviceAccount.resolve("token"), TOKEN + "\n");
    builder = inAPod("shop", api.uri().getPort());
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
}
