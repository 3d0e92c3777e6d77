package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/**
 * The standard scenarios, each of which is hard for some well-known rule. Unless one says
 * otherwise, ten clients call ten servers of four workers for a minute at 70% load, a call's work
 * averages 10 ms, and the timeout is a second. Thread-safe.
 */
public final class Scenarios {
  private static final ServiceTime WORK = ServiceTime.logNormal(ofMillis(10), 0.5);
  private static final ServerModel SERVER = ServerModel.of(4, WORK);
  private static final Fault DOWN = Fault.failing(1, ofMillis(1));

  private static final List<Scenario> ALL =
      Stream.of(
              usual("steady at 70%").servers(10, SERVER),
              usual("steady at 90%").servers(10, SERVER).load(0.9),
              usual("one client at 90%")
                  .servers(30, ServerModel.of(1, ServiceTime.exponential(ofMillis(10))))
                  .clients(1)
                  .load(0.9),
              midway("one slow server", 1, Fault.slow(5)),
              midway("fast failures", 2, DOWN),
              midway("slow failures", 2, Fault.failing(1, ofMillis(200))),
              midway("flaky servers", 3, Fault.failing(0.2, ofMillis(1))).load(0.6),
              usual("all failing a little")
                  .servers(10, SERVER.withFault(Fault.failing(0.005, ofMillis(1)))),
              midway("black hole", 1, Fault.blackHole()),
              midway("half the fleet down", 5, DOWN).load(0.4),
              usual("mixed hardware")
                  .servers(5, SERVER)
                  .servers(5, ServerModel.of(4, ServiceTime.logNormal(ofMillis(25), 0.5))),
              gcPauses(),
              usual("heavy tails")
                  .servers(10, ServerModel.of(4, ServiceTime.logNormal(ofMillis(10), 1.5))),
              quiet("quiet clients, slow servers", Fault.slow(5)),
              quiet("quiet clients, failures", DOWN.between(ofSeconds(15), ofSeconds(45))),
              usual("pool of three")
                  .servers(2, SERVER)
                  .servers(1, SERVER.withFault(Fault.slow(3).between(ofSeconds(15), ofSeconds(45))))
                  .clients(3)
                  .load(0.6),
              subMillisecond(),
              usual("distant zone")
                  .servers(5, SERVER.withZone("near"))
                  .servers(5, SERVER.withZone("far").withDistance(ofMillis(30)))
                  .load(0.35),
              rollingRestart(),
              usual("short fault, capacity needed")
                  .servers(6, SERVER)
                  .servers(4, SERVER.withFault(DOWN.between(ofSeconds(10), ofSeconds(12))))
                  .load(0.8),
              thousandServers(),
              usual("unequal weights")
                  .servers(4, ServerModel.of(2, WORK))
                  .servers(4, SERVER.withWeight(2))
                  .servers(2, ServerModel.of(16, WORK).withWeight(8)),
              usual("idle streams, one server joins")
                  .servers(9, SERVER)
                  .servers(1, SERVER.withFault(absentUntil(ofSeconds(15))))
                  .streams(1800, Duration.ofHours(1), 0),
              midway("streams and a flaky server", 1, Fault.failing(0.3, ofMillis(1)))
                  .streams(3000, Duration.ofMinutes(10), 0),
              usual("busy streams").servers(10, SERVER).streams(200, ofSeconds(20), 0.02).load(0.5),
              usual("unmarked streams").servers(10, SERVER).unmarkedStreams(100, ofSeconds(10), 0),
              usual("calls of mixed cost").servers(10, SERVER).costlyCalls(0.05, 20),
              usual("lost calls").servers(10, SERVER.withFault(Fault.losing(0.002))),
              coldServersJoin(),
              usual("cooling caches")
                  .servers(10, SERVER.withCache(5, 100, ofSeconds(5)))
                  .load(0.55),
              usual("false weight").servers(5, SERVER).servers(1, SERVER.withWeight(10)),
              usual("distant zone needed")
                  .servers(5, SERVER.withZone("near"))
                  .servers(5, SERVER.withZone("far").withDistance(ofMillis(70))),
              usual("constant work")
                  .servers(10, ServerModel.of(1, ServiceTime.constant(ofMillis(10)))),
              midway("recovery under many clients", 3, DOWN)
                  .clients(200)
                  .load(0.45)
                  .surge(1.9, ofSeconds(50), ofSeconds(60)))
          .map(Scenario.Builder::build)
          .toList();

  private Scenarios() {}

  /** Returns every standard scenario. Later releases may add more. */
  public static List<Scenario> all() {
    return ALL;
  }

  /**
   * Returns the standard scenario {@code name}.
   *
   * @throws IllegalArgumentException if there is none, listing the names
   */
  public static Scenario named(String name) {
    for (Scenario scenario : ALL) {
      if (scenario.name().equals(name)) {
        return scenario;
      }
    }
    List<String> names = ALL.stream().map(scenario -> Checks.quote(scenario.name())).toList();
    throw new IllegalArgumentException(
        "name must be one of " + names + ", but was " + Checks.quote(name));
  }

  private static Scenario.Builder usual(String name) {
    return Scenario.builder(name).clients(10).load(0.7);
  }

  /** Some of the ten servers have a fault for the middle half of the run. */
  private static Scenario.Builder midway(String name, int faulty, Fault fault) {
    return usual(name)
        .servers(10 - faulty, SERVER)
        .servers(faulty, SERVER.withFault(fault.between(ofSeconds(15), ofSeconds(45))));
  }

  private static Scenario.Builder quiet(String name, Fault fault) {
    return usual(name)
        .servers(16, SERVER)
        .servers(4, SERVER.withFault(fault))
        .clients(200)
        .load(0.5);
  }

  private static Scenario.Builder gcPauses() {
    Scenario.Builder builder = usual("GC pauses");
    for (int i = 0; i < 10; i++) {
      Duration start = ofMillis(1000 + 470L * i);
      Fault pause = Fault.paused().between(start, start.plusMillis(200)).every(ofSeconds(5));
      builder.servers(1, SERVER.withFault(pause));
    }
    return builder;
  }

  private static Scenario.Builder subMillisecond() {
    ServerModel fast = ServerModel.of(2, ServiceTime.logNormal(Duration.ofNanos(200_000), 0.5));
    return usual("sub-millisecond service")
        .servers(9, fast)
        .servers(1, fast.withFault(Fault.slow(5).between(ofSeconds(1), ofSeconds(3))))
        .duration(ofSeconds(4));
  }

  /** Each server in turn dies, is unlisted half a second later, and comes back cold. */
  private static Scenario.Builder rollingRestart() {
    Scenario.Builder builder = usual("rolling restart");
    for (int i = 0; i < 10; i++) {
      Duration death = ofSeconds(4 + 5L * i);
      Duration birth = death.plusSeconds(3);
      builder.servers(
          1,
          SERVER
              .withFault(DOWN.between(death, birth))
              .withFault(Fault.unlisted().between(death.plusMillis(500), birth))
              .withFault(Fault.slow(3).between(birth, birth.plusSeconds(2))));
    }
    return builder;
  }

  /** Five servers join a quiet fleet and are slow until used. Later they are all needed. */
  private static Scenario.Builder coldServersJoin() {
    return usual("cold servers join")
        .servers(5, SERVER)
        .servers(5, SERVER.withFault(absentUntil(ofSeconds(10))).withFault(Fault.cold(10, 300)))
        .load(0.25)
        .surge(3, ofSeconds(40), ofSeconds(60));
  }

  private static Fault absentUntil(Duration arrival) {
    return Fault.unlisted().between(Duration.ZERO, arrival);
  }

  private static Scenario.Builder thousandServers() {
    ServerModel server = ServerModel.of(2, ServiceTime.logNormal(ofMillis(100), 0.5));
    return usual("1,000 servers")
        .servers(940, server)
        .servers(50, server.withFault(Fault.slow(5)))
        .servers(10, server.withFault(DOWN.from(ofSeconds(5))))
        .clients(4)
        .duration(ofSeconds(20));
  }
}
