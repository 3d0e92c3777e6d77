package io.fairlead.health;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.health.Eventually.DEADLINE;
import static io.fairlead.health.Eventually.await;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Time;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.LeaseCheck;
import io.fairlead.testkit.LoopbackServer;
import io.fairlead.testkit.RecordingListener;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real servers, real time and steady load, from blocking and asynchronous callers at once. */
class KillAndRestartTest {
  @RegisterExtension final LeaseCheck leases = LeaseCheck.create();
  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final RecordingListener listener = new RecordingListener();
  private final Queue<Throwable> lost = new ConcurrentLinkedQueue<>();
  private final AtomicLong answered = new AtomicLong();
  private final AtomicLong answeredByVictim = new AtomicLong();
  private volatile boolean stopping;

  @ParameterizedTest
  @ValueSource(strings = {"outliers", "probes"})
  void losesNoCall(String tracker) throws Exception {
    Balancer<Endpoint> balancer =
        leases.watch(
            Balancer.builder(Policies.roundRobin())
                .health(
                    tracker.equals("outliers")
                        ? Outliers.builder()
                            .baseEjectionTime(Duration.ofMillis(100))
                            .maxEjectionTime(Duration.ofMillis(400))
                            .build()
                        : Probes.builder(Probe.http("/"))
                            .interval(Duration.ofMillis(20))
                            .timeout(DEADLINE)
                            .build())
                // A retry for each call, however long the tracker takes to notice.
                .retry(Retry.builder().budget(1, 100).build())
                .listener(listener)
                .build());
    try (balancer;
        var a = LoopbackServer.start("a");
        var b = LoopbackServer.start("b");
        var victim = LoopbackServer.start("victim").delayBy(Duration.ofMillis(5))) {
      balancer.update(List.of(a.endpoint(), b.endpoint(), victim.endpoint()));
      CompletableFuture<?>[] callers =
          IntStream.range(0, 4)
              .mapToObj(
                  i ->
                      CompletableFuture.runAsync(
                          () -> load(balancer, i % 2 == 0), Time.system()::offload))
              .toArray(CompletableFuture<?>[]::new);
      try {
        awaitMore(answeredByVictim, 20);
        await(
            "every server",
            () -> balancer.stats().rows().stream().allMatch(row -> row.state() == READY));
        // Killed under a call, or the probes might notice before any caller does.
        balancer.call(
            Request.any().preferring("victim"),
            server -> {
              victim.close();
              return client.send(get(server), HttpResponse.BodyHandlers.discarding());
            });
        answered.incrementAndGet();
        listener.awaitServerState("victim", TRANSIENT_FAILURE, DEADLINE);
        awaitMore(answered, 100);
        victim.restart();
        listener.awaitServerState("victim", READY, DEADLINE);
        awaitMore(answeredByVictim, 20);
      } finally {
        stopping = true;
        CompletableFuture.allOf(callers).join();
      }
      assertThat(lost).isEmpty();
      assertThat(balancer.stats().row("victim").failures())
          .as("attempts that were retried")
          .isPositive();
      assertThat(balancer.stats().successes()).isEqualTo(answered.get());
    }
  }

  private void load(Balancer<Endpoint> balancer, boolean async) {
    var body = HttpResponse.BodyHandlers.ofString();
    while (!stopping) {
      try {
        HttpResponse<String> response =
            async
                ? balancer.callAsync(server -> client.sendAsync(get(server), body)).join()
                : balancer.call(server -> client.send(get(server), body));
        answered.incrementAndGet();
        if (response.body().equals("victim")) {
          answeredByVictim.incrementAndGet();
        }
      } catch (Exception e) {
        lost.add(e);
      }
    }
  }

  private static HttpRequest get(Endpoint server) {
    return HttpRequest.newBuilder(URI.create("http://" + server.address()))
        .timeout(Duration.ofSeconds(20))
        .build();
  }

  private static void awaitMore(AtomicLong counter, int more) {
    long goal = counter.get() + more;
    await(more + " more answers", () -> counter.get() >= goal);
  }
}
