package io.fairlead.picker;

import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One caller of an adaptive balancer on fake time, and servers that behave as a test says. */
abstract class AdaptiveFixture {
  static final Request STREAM = Request.any().streaming();

  final FakeTime time = new FakeTime();
  final SplittableRandom random = new SplittableRandom(1);

  // How the servers behave: in 10 ms and without fail, unless a test says otherwise.
  final Map<String, Double> millis = new HashMap<>();
  final Map<String, Double> failing = new HashMap<>();
  final Map<String, Consumer<Lease<?>>> answers = new HashMap<>();
  double jitter;
  Request request = Request.any();
  Balancer<Endpoint> balancer;

  Balancer.Builder builder() {
    return Balancer.builder(Policies.adaptive()).time(time).seed(1);
  }

  void start(List<Endpoint> servers) {
    start(builder(), servers);
  }

  void start(Balancer.Builder builder, List<Endpoint> servers) {
    balancer = builder.build();
    balancer.update(servers);
    servers.forEach(server -> millis.put(server.id(), 10.0));
  }

  /** Makes calls one after another, and returns how many each server got. */
  Map<String, Integer> call(int calls) {
    return count(
        calls,
        () -> {
          Lease<Endpoint> lease = balancer.acquire(request);
          String id = lease.server().id();
          time.advance(latencyOf(id));
          answer(lease);
          return id;
        });
  }

  void end(String id, long afterMillis, Consumer<Lease<?>> outcome) {
    Lease<Endpoint> lease = balancer.track(server(id));
    time.advance(ofMillis(afterMillis));
    outcome.accept(lease);
  }

  void hold(String id, int streams) {
    hold(id, streams, STREAM);
  }

  List<Lease<Endpoint>> hold(String id, int calls, Request kind) {
    return IntStream.range(0, calls).mapToObj(i -> balancer.track(server(id), kind)).toList();
  }

  Map<String, Integer> picks() {
    return count(200, () -> balancer.pick().id());
  }

  static Map<String, Integer> count(int times, Supplier<String> ids) {
    var counts = new TreeMap<String, Integer>();
    Stream.generate(ids).limit(times).forEach(id -> counts.merge(id, 1, Integer::sum));
    return counts;
  }

  String why(String id) {
    return balancer.stats().rows().stream()
        .filter(row -> row.id().equals(id))
        .findAny()
        .orElseThrow()
        .why();
  }

  /** Runs callers that each make one call after another, and returns how many each server got. */
  Map<String, Integer> callAtOnce(int callers, int calls) {
    var counts = new TreeMap<String, Integer>();
    var left = new AtomicInteger(calls);
    for (int i = 0; i < callers; i++) {
      callAgain(counts, left);
    }
    while (left.get() > -callers) {
      time.advance(ofMillis(10));
    }
    return counts;
  }

  private void callAgain(Map<String, Integer> counts, AtomicInteger left) {
    if (left.getAndDecrement() > 0) {
      Lease<Endpoint> lease = balancer.acquire(request);
      counts.merge(lease.server().id(), 1, Integer::sum);
      time.schedule(
          latencyOf(lease.server().id()),
          () -> {
            answer(lease);
            callAgain(counts, left);
          });
    }
  }

  private Duration latencyOf(String id) {
    return Duration.ofNanos(
        (long) (millis.get(id) * 1e6 * Math.exp(jitter * random.nextGaussian())));
  }

  private void answer(Lease<Endpoint> lease) {
    String id = lease.server().id();
    if (random.nextDouble() < failing.getOrDefault(id, 0.0)) {
      lease.failure();
    }
    answers.getOrDefault(id, Lease::success).accept(lease);
  }
}
