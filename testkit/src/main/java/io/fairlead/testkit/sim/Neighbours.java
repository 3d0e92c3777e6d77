package io.fairlead.testkit.sim;

import io.fairlead.testkit.sim.Scenario.Streams;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** See {@link Scenario#neighbours}. A change that would leave the scenario as it is is skipped. */
final class Neighbours {
  private final Scenario origin;
  private final double factor;
  private final String word;
  private final List<Scenario.Builder> found = new ArrayList<>();

  private Neighbours(Scenario origin, double factor, String word) {
    this.origin = origin;
    this.factor = factor;
    this.word = word;
  }

  static List<Scenario> of(Scenario origin) {
    var halved = new Neighbours(origin, 0.5, "half").varyEach();
    var doubled = new Neighbours(origin, 2, "twice").varyEach();
    halved.add("load").load(Math.max(1e-6, origin.load() / 2));
    if (origin.load() < 1) {
      halved.add("spare capacity").load((1 + origin.load()) / 2);
    }
    halved.found.addAll(doubled.found);
    return halved.found.stream().map(Scenario.Builder::build).toList();
  }

  private Neighbours varyEach() {
    if (scaled(origin.clients) != origin.clients) {
      add("clients").clients(scaled(origin.clients));
    }
    add("timeout").timeout(Duration.ofNanos(scaled(origin.timeoutNanos)));
    int size = origin.servers.size();
    addFleet(
        "servers",
        IntStream.range(0, scaled(size))
            .mapToObj(i -> origin.servers.get(Math.min(size - 1, (int) ((i + 0.5) / factor))))
            .toList());
    addEachServer(
        "work", server -> server.withWorkers(server.workers, server.serviceTime.times(factor)));
    addEachServer(
        "workers",
        server ->
            scaled(server.workers) == server.workers
                ? server
                : server.withWorkers(scaled(server.workers), server.serviceTime));
    addEachServer(
        "distance",
        server ->
            server.roundTripNanos == 0
                ? server
                : server.withDistance(Duration.ofNanos(scaled(server.roundTripNanos))));
    addEachServer("fault length", server -> server.withEachFault(f -> f.withLengthTimes(factor)));
    addEachServer(
        "fault severity", server -> server.withEachFault(f -> f.withSeverityTimes(factor)));
    if (!origin.streams.isEmpty()) {
      found.add(
          origin.toBuilder(
              name("streams"), origin.servers, origin.streams.stream().map(this::scaled).toList()));
    }
    return this;
  }

  private Scenario.Builder add(String parameter) {
    Scenario.Builder builder = origin.toBuilder(name(parameter), origin.servers, origin.streams);
    found.add(builder);
    return builder;
  }

  private void addEachServer(String parameter, UnaryOperator<ServerModel> change) {
    addFleet(parameter, origin.servers.stream().map(change).toList());
  }

  private void addFleet(String parameter, List<ServerModel> fleet) {
    if (!fleet.equals(origin.servers)) {
      found.add(origin.toBuilder(name(parameter), fleet, origin.streams));
    }
  }

  private String name(String parameter) {
    return origin.name() + ", " + word + " the " + parameter;
  }

  private Streams scaled(Streams streams) {
    return new Streams(
        scaled(streams.count()), streams.meanLengthNanos(), streams.drag(), streams.marked());
  }

  private int scaled(int count) {
    return (int) Math.ceil(count * factor);
  }

  private long scaled(long nanos) {
    return (long) Math.ceil((double) nanos * factor);
  }
}
