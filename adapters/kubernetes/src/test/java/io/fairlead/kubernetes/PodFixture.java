package io.fairlead.kubernetes;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Stats;
import io.fairlead.picker.Policies;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.io.TempDir;

/** A balancer in a pretended pod, and ways to wait for what it shows. */
abstract class PodFixture {
  final Balancer<Endpoint> balancer = Balancer.builder(Policies.roundRobin()).build();

  @TempDir Path serviceAccount;

  KubernetesSource.Builder inAPod(String namespace, int apiPort) {
    Map<String, String> environment =
        Map.of("KUBERNETES_SERVICE_HOST", "127.0.0.1", "KUBERNETES_SERVICE_PORT", "" + apiPort);
    return KubernetesSource.builder(namespace, "orders")
        .pod(new Pod(environment::get, serviceAccount));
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

  static void eventually(Runnable assertion) {
    long deadline = System.nanoTime() + SECONDS.toNanos(Long.getLong("patience", 60));
    for (long pauseMillis = 1; ; pauseMillis++) {
      try {
        assertion.run();
        return;
      } catch (AssertionError e) {
        if (System.nanoTime() - deadline > 0) {
          throw e;
        }
        LockSupport.parkNanos(pauseMillis * 1_000_000);
      }
    }
  }
}
