package io.fairlead.picker;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A seeded balancer on fake time, and ways to see where it sends things. */
final class Fleet {
  static final int KEYS = 20_000;

  final FakeTime time = new FakeTime();
  final Balancer<Endpoint> balancer;
  private final Map<String, HealthTracker.Reporter> reporters = new HashMap<>();

  Fleet(Policy policy, List<Endpoint> servers) {
    this(policy, servers, 1);
  }

  Fleet(Policy policy, List<Endpoint> servers, long seed) {
    HealthTracker byHand =
        (server, reporter) -> {
          reporters.put(server.id(), reporter);
          return new HealthTracker.Watch() {};
        };
    balancer = Balancer.builder(policy).health(byHand).failClosed().time(time).seed(seed).build();
    balancer.update(servers);
  }

  Fleet down(String... ids) {
    Stream.of(ids).forEach(id -> reporters.get(id).report(TRANSIENT_FAILURE, "down"));
    return this;
  }

  Fleet up(String... ids) {
    Stream.of(ids).forEach(id -> reporters.get(id).report(READY, ""));
    return this;
  }

  Fleet update(List<Endpoint> servers) {
    balancer.update(servers);
    return this;
  }

  Lease<Endpoint> call(String id, int millis) {
    Lease<Endpoint> lease = balancer.track(balancer.find(id));
    time.advance(Duration.ofMillis(millis));
    return lease;
  }

  void hold(String id, int calls) {
    IntStream.range(0, calls).forEach(i -> call(id, 0));
  }

  List<String> picks(int count) {
    return Stream.generate(() -> balancer.pick().id()).limit(count).toList();
  }

  double shareOf(String id) {
    return (double) Collections.frequency(picks(KEYS), id) / KEYS;
  }

  /** Returns the server of each of a fixed series of keys. */
  List<String> mapping() {
    return IntStream.range(0, KEYS)
        .mapToObj(i -> balancer.pick(Request.of("key" + i)).id())
        .toList();
  }

  /** Returns each distinct move between two mappings, as "from>to". */
  static Set<String> moves(List<String> before, List<String> after) {
    return IntStream.range(0, KEYS)
        .filter(i -> !before.get(i).equals(after.get(i)))
        .mapToObj(i -> before.get(i) + ">" + after.get(i))
        .collect(Collectors.toSet());
  }

  Supplier<String> freshKeys() {
    var next = new AtomicInteger();
    return () -> balancer.pick(Request.of("key" + next.getAndIncrement())).id();
  }
}
