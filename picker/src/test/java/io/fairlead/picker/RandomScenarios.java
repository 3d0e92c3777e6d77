package io.fairlead.picker;

import io.fairlead.testkit.sim.Fault;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.ServerModel;
import io.fairlead.testkit.sim.ServiceTime;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.StringJoiner;

/** Makes up a fleet and a fault from a seed, to try a policy where nobody has tuned it. */
final class RandomScenarios {
  private static final int CALLS = 60_000;

  private final SplittableRandom random;
  private final StringJoiner name = new StringJoiner(", ");

  private RandomScenarios(long seed) {
    random = new SplittableRandom(seed);
  }

  static Scenario of(long seed) {
    return new RandomScenarios(seed).make(seed);
  }

  private Scenario make(long seed) {
    int servers = anyOf(2, 3, 5, 10, 10, 20, 50, 200);
    int workers = anyOf(1, 2, 4, 8, 32);
    int clients = anyOf(1, 1, 3, 10, 30, 200);
    double millis = anyOf(0.5, 2.0, 10.0, 10.0, 50.0);
    double capacity = servers * workers * 1000 / millis;
    say("fleet %d: %d x %d workers, %d clients, %s ms", seed, servers, workers, clients, millis);

    ServerModel healthy = ServerModel.of(workers, work(millis));
    if (random.nextInt(5) == 0) {
      healthy = healthy.withQueueLimit(8 * workers);
      say("short queues");
    }
    if (random.nextInt(5) == 0) {
      double share = anyOf(0.002, 0.005, 0.03);
      healthy = healthy.withFault(Fault.failing(share, millis(millis)));
      say("all fail %s", share);
    }

    int faulty = Math.max(1, (int) (servers * anyOf(0.05, 0.2, 0.5)));
    int kind = random.nextInt(8);
    boolean brief = random.nextInt(4) == 0;
    // The load is on what a lasting fault leaves, so that some policy could cope.
    double load = anyOf(0.05, 0.3, 0.5, 0.7, 0.85, 0.95);
    double rate = load * capacity * (kind == 0 || brief ? 1 : 1 - (double) faulty / servers);
    double span = 1000 * CALLS / rate;
    say("load %s", load);

    ServerModel other = healthy;
    if (kind == 1) {
      other = healthy.withDistance(millis(millis * anyOf(0.5, 3.0)));
      say("%d distant", faulty);
    } else if (kind > 1) {
      Fault fault = fault(kind, faulty, millis);
      double start = span * anyOf(0.0, 0.2, 0.4);
      double length = span * (brief ? 0.03 : anyOf(0.4, 1.0));
      Fault timed = fault.between(millis(start), millis(start + length));
      if (brief && random.nextBoolean()) {
        timed = timed.every(millis(span / 4));
        say("repeating");
      }
      other = healthy.withFault(timed);
      say("from %.2f s for %.2f s of %.2f s", start / 1000, length / 1000, span / 1000);
    }
    return Scenario.builder(name.toString())
        .servers(servers - faulty, healthy)
        .servers(faulty, other)
        .clients(clients)
        .callsPerSecond(rate)
        .duration(millis(span))
        .timeout(millis(Math.min(millis * 500, anyOf(1000, 2000))))
        .build();
  }

  private ServiceTime work(double millis) {
    String shape = anyOf("constant", "narrow", "usual", "usual", "exponential", "heavy");
    say("%s", shape);
    return switch (shape) {
      case "constant" -> ServiceTime.constant(millis(millis));
      case "narrow" -> ServiceTime.logNormal(millis(millis), 0.2);
      case "usual" -> ServiceTime.logNormal(millis(millis), 0.6);
      case "exponential" -> ServiceTime.exponential(millis(millis));
      default -> ServiceTime.logNormal(millis(millis), 1.3);
    };
  }

  private Fault fault(int kind, int faulty, double millis) {
    if (kind <= 3) {
      double factor = anyOf(1.5, 3.0, 10.0);
      say("%d slow x %s", faulty, factor);
      return Fault.slow(factor);
    } else if (kind <= 6) {
      double share = anyOf(0.03, 0.1, 0.5, 1.0, 1.0);
      double delay = millis * anyOf(0.05, 1.0, 10.0);
      say("%d fail %s after %.2f ms", faulty, share, delay);
      return Fault.failing(share, millis(delay));
    }
    boolean lost = random.nextBoolean();
    say("%d %s", faulty, lost ? "black holes" : "paused");
    return lost ? Fault.blackHole() : Fault.paused();
  }

  @SafeVarargs
  @SuppressWarnings("varargs")
  private <T> T anyOf(T... options) {
    return List.of(options).get(random.nextInt(options.length));
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private void say(String format, Object... values) {
    name.add(String.format(Locale.ROOT, format, values));
  }

  private static Duration millis(double millis) {
    return Duration.ofNanos((long) (millis * 1e6));
  }
}
