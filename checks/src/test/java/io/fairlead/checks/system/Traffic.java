package io.fairlead.checks.system;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.health.Outliers;
import io.fairlead.support.Stages;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/** A client on fake time. A dead server refuses in 1 ms, and a live one answers in 10 ms. */
final class Traffic {
  final FakeTime time = new FakeTime();
  final Set<String> dead = new HashSet<>();
  final Set<String> hung = new HashSet<>();
  final Map<String, Integer> attempts = new TreeMap<>();
  Duration answerTime = Duration.ofMillis(10);

  private final SplittableRandom random = new SplittableRandom(1);
  private int failed;

  /** The set-up in the README, under any policy. */
  Balancer.Builder usual(Policy policy) {
    return Balancer.builder(policy)
        .health(Outliers.ofDefaults())
        .retry(Retry.ofDefaults())
        .time(time)
        .seed(1);
  }

  static Balancer<Endpoint> start(Balancer.Builder builder, List<Endpoint> servers) {
    Balancer<Endpoint> balancer = builder.build();
    balancer.update(servers);
    return balancer;
  }

  void kill(List<Endpoint> servers) {
    servers.forEach(server -> dead.add(server.id()));
  }

  double failureRate(Router<Endpoint> router, double callsPerSecond, double seconds) {
    return failureRate(router, callsPerSecond, seconds, draw -> Request.any());
  }

  /** Makes evenly spaced calls, and returns the share that failed meanwhile. */
  double failureRate(
      Router<Endpoint> router,
      double callsPerSecond,
      double seconds,
      IntFunction<Request> requests) {
    attempts.clear();
    failed = 0;
    int calls = (int) (callsPerSecond * seconds);
    for (int i = 0; i < calls; i++) {
      Stages.whenDone(
          router.callAsync(requests.apply(random.nextInt(1000)), this::answer),
          (result, error) -> failed += error == null ? 0 : 1);
      time.advance(Duration.ofNanos((long) (1e9 / callsPerSecond)));
    }
    return (double) failed / calls;
  }

  private CompletableFuture<String> answer(Endpoint server) {
    attempts.merge(server.id(), 1, Integer::sum);
    var reply = new CompletableFuture<String>();
    if (dead.contains(server.id())) {
      time.schedule(
          Duration.ofMillis(1), () -> reply.completeExceptionally(new IOException("refused")));
    } else if (!hung.contains(server.id())) {
      time.schedule(answerTime, () -> reply.complete(server.id()));
    }
    return reply;
  }

  static double shareOf(String id, Router<Endpoint> router) {
    return (double)
            Stream.generate(router::pick)
                .limit(10_000)
                .filter(server -> server.id().equals(id))
                .count()
        / 10_000;
  }
}
