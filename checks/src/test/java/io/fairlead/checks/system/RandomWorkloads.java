package io.fairlead.checks.system;

import io.fairlead.testkit.sim.Fault;
import io.fairlead.testkit.sim.Scenario;
import io.fairlead.testkit.sim.ServerModel;
import io.fairlead.testkit.sim.ServiceTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.StringJoiner;
import java.util.function.Consumer;
import java.util.function.IntFunction;

/**
 * Makes up a workload from a seed: a fleet, a kind of traffic, and one trouble that sets some
 * servers apart. The load is a share of what a lasting trouble leaves, so that some policy can
 * cope.
 */
final class RandomWorkloads {
  private static final int MOST_WORKERS = 800;
  private static final int FEWEST_CALLS = 50_000;
  private static final int MOST_CALLS = 150_000;

  /** Within those bounds, a run lasts this many calls' work, one after another. */
  private static final int USUAL_LENGTH = 2000;

  private enum Trouble {
    NONE,
    DISTANT,
    SLOW,
    FAILING,
    DEAD,
    SILENT,
    PAUSES,
    COLD_JOIN,
    SLOW_JOIN,
    RESTARTS,
    COOLING_CACHES,
    MIXED_HARDWARE,
    TRUE_WEIGHTS,
    FALSE_WEIGHTS
  }

  private final SplittableRandom random;
  private final StringJoiner name = new StringJoiner(", ");
  private final int size;
  private final int odd;
  private final int workers;
  private final double millis;
  private final double load;
  private final Trouble trouble;
  private final boolean brief;
  private final double workMillis;
  private final double callsPerMilli;
  private final double span;
  private final String shape;
  private final List<Consumer<Scenario.Builder>> traffic = new ArrayList<>();

  private RandomWorkloads(long seed) {
    random = new SplittableRandom(seed);
    size = anyOf(2, 3, 4, 6, 10, 10, 20, 50, 200);
    odd = Math.max(1, (int) (size * anyOf(0.05, 0.2, 0.5)));
    workers = Math.min(anyOf(1, 2, 4, 4, 8, 32), MOST_WORKERS / size);
    millis = anyOf(0.5, 2.0, 10.0, 10.0, 50.0);
    shape = anyOf("constant", "narrow", "usual", "usual", "exponential", "heavy");
    load = anyOf(0.05, 0.3, 0.5, 0.7, 0.7, 0.85, 0.93);
    trouble = anyOf(Trouble.values());
    brief = random.nextInt(4) == 0;
    say("fleet %d: %d x %d workers, %s ms %s, load %s", seed, size, workers, millis, shape, load);
    workMillis = millis * mixCosts();
    callsPerMilli = load * usableServers() * workers / workMillis;
    double calls = callsPerMilli * workMillis * USUAL_LENGTH;
    span = Math.max(FEWEST_CALLS, Math.min(MOST_CALLS, calls)) / callsPerMilli;
  }

  static Scenario of(long seed) {
    return new RandomWorkloads(seed).make();
  }

  private Scenario make() {
    int clients = anyOf(1, 1, 3, 10, 10, 30, 200);
    say("%d clients", clients);
    addStreams();
    IntFunction<ServerModel> fleet = fleet(ordinaryServer());
    Scenario.Builder builder =
        Scenario.builder(name.toString())
            .clients(clients)
            .callsPerSecond(1000 * callsPerMilli)
            .duration(millis(span))
            .timeout(
                millis(Math.min(workMillis * 500, Math.max(workMillis * 40, anyOf(1000, 2000)))));
    for (int i = 0; i < size; i++) {
      builder.servers(1, fleet.apply(i));
    }
    traffic.forEach(step -> step.accept(builder));
    return builder.build();
  }

  private double usableServers() {
    return switch (trouble) {
      case SLOW, FAILING, DEAD, SILENT -> brief ? size : size - odd;
      case COLD_JOIN, SLOW_JOIN -> size - odd;
      case RESTARTS -> size - 1;
      case MIXED_HARDWARE -> size - 0.6 * odd;
      case PAUSES -> 0.95 * size;
      case COOLING_CACHES -> 0.7 * size;
      case TRUE_WEIGHTS -> size + 3 * odd;
      case NONE, DISTANT, FALSE_WEIGHTS -> size;
    };
  }

  /** Returns the mean cost of a call. */
  private double mixCosts() {
    if (random.nextInt(6) > 0) {
      return 1;
    }
    double share = anyOf(0.02, 0.1, 0.5);
    double factor = anyOf(5, 20);
    say("%s of calls cost x %s", share, factor);
    traffic.add(builder -> builder.costlyCalls(share, factor));
    return 1 + share * (factor - 1);
  }

  private void addStreams() {
    if (random.nextInt(4) > 0) {
      return;
    }
    boolean marked = random.nextBoolean();
    int each = marked ? anyOf(3, 20, 100) : anyOf(1, 5, 20);
    Duration length = millis(Math.min(span * anyOf(0.1, 1.0, 100.0), 1e9));
    double drag = load <= 0.7 && random.nextBoolean() ? 0.2 / each : 0;
    say(
        "%d %s %s streams a server",
        each, drag > 0 ? "busy" : "idle", marked ? "marked" : "unmarked");
    traffic.add(
        marked
            ? builder -> builder.streams(each * size, length, drag)
            : builder -> builder.unmarkedStreams(each * size, length, drag));
  }

  private ServerModel ordinaryServer() {
    return withHabits(ServerModel.of(workers, work(millis)));
  }

  private ServerModel withHabits(ServerModel server) {
    switch (random.nextInt(12)) {
      case 0 -> {
        say("short queues");
        return server.withQueueLimit(8 * workers);
      }
      case 1 -> {
        say("queues that say overloaded");
        return server.withOverloadLimit(4 * workers);
      }
      case 2, 3 -> {
        double share = anyOf(0.002, 0.005, 0.03);
        say("all fail %s", share);
        return server.withFault(Fault.failing(share, millis(millis)));
      }
      case 4 -> {
        say("all lose 0.001");
        return server.withFault(Fault.losing(0.001));
      }
      default -> {
        return server;
      }
    }
  }

  private IntFunction<ServerModel> fleet(ServerModel usual) {
    return switch (trouble) {
      case NONE -> i -> usual;
      case DISTANT -> {
        double distance = anyOf(0.5, 3.0, 7.0);
        yield some(usual, usual.withDistance(millis(millis * distance)), "distant x " + distance);
      }
      case SLOW -> {
        double factor = anyOf(1.5, 3.0, 10.0);
        yield faulty(usual, Fault.slow(factor), "slow x " + factor);
      }
      case FAILING, DEAD -> {
        double share = trouble == Trouble.DEAD ? 1 : anyOf(0.03, 0.1, 0.5);
        double delay = anyOf(0.05, 1.0, 10.0);
        Fault fault = Fault.failing(share, millis(millis * delay));
        yield faulty(usual, fault, "fail " + share + " after x " + delay);
      }
      case SILENT ->
          random.nextBoolean()
              ? faulty(usual, Fault.blackHole(), "black holes")
              : faulty(usual, Fault.paused(), "paused");
      case PAUSES -> pauses(usual);
      case COLD_JOIN -> coldJoin(usual);
      case SLOW_JOIN -> some(usual, joining(usual).withFault(Fault.slow(4)), "join and stay slow");
      case RESTARTS -> restarts(usual);
      case COOLING_CACHES -> {
        // An even share of the calls keeps nine entries in ten.
        double lifetime = span * anyOf(0.02, 0.1);
        int entries = (int) Math.max(1, callsPerMilli / size * lifetime / 9);
        say("cooling caches");
        yield i -> usual.withCache(4, entries, millis(lifetime));
      }
      case MIXED_HARDWARE -> some(usual, ServerModel.of(workers, work(2.5 * millis)), "older");
      case TRUE_WEIGHTS ->
          some(usual, ServerModel.of(4 * workers, work(millis)).withWeight(4), "of true weight 4");
      case FALSE_WEIGHTS -> {
        int weight = anyOf(3, 10);
        yield some(usual, usual.withWeight(weight), "of false weight " + weight);
      }
    };
  }

  private IntFunction<ServerModel> some(ServerModel usual, ServerModel other, String what) {
    say("%d %s", odd, what);
    return i -> i < odd ? other : usual;
  }

  private IntFunction<ServerModel> faulty(ServerModel usual, Fault fault, String what) {
    double start = anyOf(0.0, 0.2, 0.4);
    double length = brief ? 0.03 : anyOf(0.3, 1.0);
    Fault timed = fault.between(millis(span * start), millis(span * (start + length)));
    String when = " from " + start + " for " + length;
    if (brief && random.nextBoolean()) {
      timed = timed.every(millis(span / 4));
      when += " and again";
    } else if (!brief && length < 1 && random.nextBoolean()) {
      when += " and then needed";
      surgeToWholeFleet(start + length + 0.1);
    }
    return some(usual, usual.withFault(timed), what + when);
  }

  private IntFunction<ServerModel> pauses(ServerModel usual) {
    double length = workMillis * anyOf(5, 20);
    double period = length * 25;
    say("all pause for %.0f ms", length);
    return i -> {
      double start = period * random.nextDouble();
      Fault pause = Fault.paused().between(millis(start), millis(start + length));
      return usual.withFault(pause.every(millis(period)));
    };
  }

  private IntFunction<ServerModel> coldJoin(ServerModel usual) {
    int factor = anyOf(3, 10);
    int calls = (int) Math.min(anyOf(50, 300, 1000), callsPerMilli * span / size / 40);
    boolean needed = random.nextBoolean();
    if (needed) {
      surgeToWholeFleet(0.7);
    }
    return some(
        usual,
        joining(usual).withFault(Fault.cold(factor, Math.max(1, calls))),
        "join cold x " + factor + " for " + calls + " calls" + (needed ? " and are needed" : ""));
  }

  private ServerModel joining(ServerModel server) {
    return server.withFault(Fault.unlisted().between(Duration.ZERO, millis(span / 5)));
  }

  private void surgeToWholeFleet(double from) {
    double factor = Math.min(3, Math.max(load, 0.8) * size / (load * usableServers()));
    traffic.add(builder -> builder.surge(factor, millis(span * from), millis(span)));
  }

  private IntFunction<ServerModel> restarts(ServerModel usual) {
    boolean delisted = random.nextBoolean();
    int restarted = Math.min(size, 10);
    double turn = span / (restarted + 2);
    say("%d restart in turn%s", restarted, delisted ? " and leave the list" : "");
    return i -> {
      if (i >= restarted) {
        return usual;
      }
      double death = turn * (i + 1);
      Duration birth = millis(death + turn / 2);
      ServerModel server =
          usual
              .withFault(Fault.failing(1, millis(millis / 10)).between(millis(death), birth))
              .withFault(Fault.cold(4, 30).from(birth));
      return delisted
          ? server.withFault(Fault.unlisted().between(millis(death + turn / 10), birth))
          : server;
    };
  }

  private ServiceTime work(double mean) {
    return switch (shape) {
      case "constant" -> ServiceTime.constant(millis(mean));
      case "narrow" -> ServiceTime.logNormal(millis(mean), 0.2);
      case "usual" -> ServiceTime.logNormal(millis(mean), 0.6);
      case "exponential" -> ServiceTime.exponential(millis(mean));
      default -> ServiceTime.logNormal(millis(mean), 1.3);
    };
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
