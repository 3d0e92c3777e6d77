package io.fairlead.checks.system;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import io.fairlead.testkit.sim.Fault;
import io.fairlead.testkit.sim.Result;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.ServerModel;
import io.fairlead.testkit.sim.ServiceTime;
import java.time.Duration;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/**
 * One overload scenario and its target. Ten servers of four workers take 10 ms a call, unless the
 * name says otherwise, and calls time out after a second.
 *
 * @param score what is measured, as a percentage
 */
record OverloadCase(
    String name,
    Scenario scenario,
    String measure,
    ToDoubleFunction<Result> score,
    double least,
    double most) {
  static final Duration TIMEOUT = ofSeconds(1);
  static final Duration LENGTH = ofSeconds(30);

  private static final double CAPACITY = 4000;

  static List<OverloadCase> all(int clients, boolean logNormal) {
    Function<Duration, ServiceTime> work =
        mean -> logNormal ? ServiceTime.logNormal(mean, 1) : ServiceTime.constant(mean);
    ServerModel server = ServerModel.of(4, work.apply(ofMillis(10)));
    BiFunction<ServerModel, Double, Scenario.Builder> fleet =
        (model, load) ->
            Scenario.builder("overload")
                .servers(10, model)
                .clients(clients)
                .load(load)
                .duration(LENGTH)
                .timeout(TIMEOUT);
    ServerModel slowing =
        ServerModel.of(20, work.apply(ofMillis(10))).withFault(Fault.slow(5).from(ofSeconds(10)));
    return List.of(
        goodput("2 times capacity", fleet.apply(server, 2.0), CAPACITY),
        goodput("5 times capacity", fleet.apply(server, 5.0), CAPACITY),
        goodputFrom10s(
            "capacity halves",
            fleet.apply(server.withFault(Fault.slow(2).from(ofSeconds(10))), 0.9),
            0.5 / 0.9),
        goodput("429 when full, 2 times", fleet.apply(server.withOverloadLimit(4), 2.0), CAPACITY),
        goodput(
            "429 with no queue, 5 times", fleet.apply(server.withOverloadLimit(0), 5.0), CAPACITY),
        refusals("healthy at 90%", fleet.apply(server, 0.9)),
        refusals("latency rises fivefold", fleet.apply(slowing, 0.18)),
        refusals(
            "one server hangs",
            fleet
                .apply(server, 0.72)
                .servers(1, server.withFault(Fault.blackHole().from(ofSeconds(10))))),
        new OverloadCase(
            "a 5 s burst of 5 times",
            fleet.apply(server, 0.7).surge(5 / 0.7, ofSeconds(10), ofSeconds(15)).build(),
            "failed from 3 s after",
            result -> 100 * result.failureRate(ofSeconds(18), LENGTH),
            0,
            0.2));
  }

  /** Cases in which a simple rule does badly. They are reported, and have no target. */
  static List<OverloadCase> hard(int clients, boolean logNormal) {
    ServiceTime slow =
        logNormal
            ? ServiceTime.logNormal(ofMillis(600), 0.15)
            : ServiceTime.constant(ofMillis(600));
    ServerModel small =
        ServerModel.of(
            2,
            logNormal
                ? ServiceTime.logNormal(ofMillis(100), 0.5)
                : ServiceTime.constant(ofMillis(100)));
    ServiceTime quick =
        logNormal ? ServiceTime.logNormal(ofMillis(10), 1) : ServiceTime.constant(ofMillis(10));
    ServerModel collapsing = ServerModel.of(4, quick).withFault(Fault.slow(5).from(ofSeconds(10)));
    return List.of(
        goodputFrom10s(
            "capacity falls to a fifth",
            Scenario.builder("collapse")
                .servers(10, collapsing)
                .clients(clients)
                .load(0.9)
                .duration(LENGTH),
            0.2 / 0.9),
        refusals(
            "healthy, 600 ms a call",
            Scenario.builder("slow")
                .servers(10, ServerModel.of(20, slow))
                .clients(clients)
                .load(0.7)
                .duration(LENGTH)),
        goodput(
            "100 ms a call, 20 workers, 5 times",
            Scenario.builder("small").servers(10, small).clients(clients).load(5).duration(LENGTH),
            200));
  }

  private static OverloadCase goodput(String name, Scenario.Builder scenario, double capacity) {
    return new OverloadCase(
        name, scenario.build(), "goodput", result -> 100 * result.goodput() / capacity, 90, 110);
  }

  private static OverloadCase goodputFrom10s(
      String name, Scenario.Builder scenario, double servable) {
    return new OverloadCase(
        name,
        scenario.build(),
        "goodput",
        result -> 100 * (1 - result.failureRate(ofSeconds(10), LENGTH)) / servable,
        90,
        110);
  }

  private static OverloadCase refusals(String name, Scenario.Builder scenario) {
    return new OverloadCase(
        name,
        scenario.build(),
        "refused",
        result -> 100.0 * (double) result.refusals() / (double) result.calls(),
        0,
        0.2);
  }

  @Override
  public String toString() {
    return name + ": " + scenario;
  }
}
