package io.fairlead.testkit.system;

import io.fairlead.Endpoint;
import io.fairlead.testkit.system.FleetServer.Condition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/** Draws a run's faults, and sets a timer for each step of them. Faults may overlap. */
final class FaultScript {
  private static final int MOST_IDS_NAMED = 4;
  private static final int MOST_RESTART_WAVES = 6;

  private final World world;
  private final RandomGenerator random;
  private final PromiseChecker promises;

  /** The share of calls that fail on any server, through the caller's own fault. */
  double poisonShare;

  FaultScript(World world, PromiseChecker promises) {
    this.world = world;
    this.random = world.newRandom();
    this.promises = promises;
  }

  /** Schedules one to four faults that start within {@code seconds}. */
  void draw(double seconds) {
    for (int left = 1 + random.nextInt(4); left > 0; left--) {
      double start = random.nextDouble(3, seconds);
      double end = start + (random.nextBoolean() ? random.nextDouble(1, 20) : 1000);
      switch (random.nextInt(12)) {
        case 0, 1, 2 -> afflict(victims(), Condition.DEAD, start, end);
        case 3 -> afflict(victims(), Condition.HUNG, start, end);
        case 4 -> afflict(victims(), Condition.FLAKY, start, end);
        case 5, 6 -> rollingRestart(start);
        case 7 -> blip(start);
        case 8 -> drain(victims(), start, end);
        case 9 -> unlist(victims(), start, end);
        case 10 -> poison(start, start + random.nextDouble(1, 10));
        default -> afflict(victims(), Condition.BUSY, start, start + random.nextDouble(1, 5));
      }
    }
    for (int left = random.nextInt(3); left > 0; left--) {
      at(random.nextDouble(3, seconds), this::changeConfig);
    }
  }

  private List<FleetServer> victims() {
    FleetServer sample = world.fleet.get(random.nextInt(world.fleet.size()));
    Endpoint like = sample.endpoint;
    double share = random.nextDouble();
    Predicate<Endpoint> chosen =
        switch (random.nextInt(6)) {
          case 0 -> server -> server.zone().equals(like.zone());
          case 1 -> server -> server.priority() == like.priority();
          case 2 -> server -> server.metadata().equals(like.metadata());
          case 3 -> server -> server.equals(like) || random.nextDouble() < share;
          default -> like::equals;
        };
    return world.fleet.stream().filter(server -> chosen.test(server.endpoint)).toList();
  }

  private void afflict(List<FleetServer> victims, Condition condition, double start, double end) {
    double share = random.nextDouble(0.02, 0.5);
    String how = condition == Condition.FLAKY ? " (" + Math.round(100 * share) + "% fail)" : "";
    fault(
        start,
        name(victims) + " " + condition + how,
        () -> {
          victims.forEach(server -> server.failureShare = share);
          set(victims, condition);
        });
    fault(end, name(victims) + " GOOD again", () -> set(victims, Condition.GOOD));
  }

  /** Servers die in waves. Discovery may notice each death, but only after a delay. */
  private void rollingRestart(double start) {
    int waves = Math.min(MOST_RESTART_WAVES, world.fleet.size());
    double down = random.nextDouble(1, 6);
    double period = down + random.nextDouble(2, 6);
    boolean noticed = random.nextBoolean();
    for (int wave = 0; wave < waves; wave++) {
      int size = world.fleet.size();
      List<FleetServer> victims =
          world.fleet.subList(wave * size / waves, (wave + 1) * size / waves);
      double death = start + wave * period;
      afflict(victims, Condition.DEAD, death, death + down);
      if (noticed) {
        unlist(victims, death + down / 2, death + down + 0.1);
      }
    }
  }

  private void blip(double start) {
    Condition condition = random.nextInt(3) == 0 ? Condition.HUNG : Condition.DEAD;
    var struck = new ArrayList<FleetServer>();
    fault(
        start,
        "every server " + condition + " for a second",
        () -> {
          promises.onBlipStarted();
          world.fleet.stream()
              .filter(server -> server.condition == Condition.GOOD)
              .forEach(struck::add);
          set(struck, condition);
        });
    fault(
        start + 1,
        "the blip ends",
        () -> {
          set(struck, Condition.GOOD);
          promises.onBlipEnded(condition == Condition.HUNG);
        });
  }

  private void drain(List<FleetServer> victims, double start, double end) {
    relist(
        start,
        name(victims) + " draining",
        victims,
        server -> server.endpoint = server.endpoint.withDraining(true));
    relist(
        end,
        name(victims) + " no longer draining",
        victims,
        server -> {
          server.endpoint = server.endpoint.withDraining(false);
          server.changedAt = world.time.nanoTime();
        });
  }

  private void unlist(List<FleetServer> victims, double start, double end) {
    relist(
        start,
        name(victims) + " unlisted",
        victims,
        server -> server.list(false, world.time.nanoTime()));
    relist(
        end,
        name(victims) + " listed again",
        victims,
        server -> server.list(true, world.time.nanoTime()));
  }

  private void relist(
      double when, String story, List<FleetServer> victims, Consumer<FleetServer> change) {
    fault(
        when,
        story,
        () -> {
          victims.forEach(change);
          promises.checkChange(world::publishList);
        });
  }

  private void poison(double start, double end) {
    double share = random.nextDouble(0.02, 0.5);
    fault(
        start,
        Math.round(100 * share) + "% of requests fail on any server",
        () -> {
          poisonShare = share;
          world.fleet.forEach(server -> server.blameworthy = true);
        });
    fault(end, "those requests stop", () -> poisonShare = 0);
  }

  private void changeConfig() {
    if (!world.configChanges.isEmpty()) {
      world.tell("the config changes");
      promises.checkChange(() -> world.configChanges.forEach(Runnable::run));
    }
  }

  private void set(List<FleetServer> servers, Condition condition) {
    servers.forEach(server -> server.become(condition, world.time.nanoTime()));
  }

  private void fault(double seconds, String story, Runnable step) {
    at(
        seconds,
        () -> {
          world.tell(story);
          promises.onFault();
          step.run();
        });
  }

  private void at(double seconds, Runnable step) {
    if (seconds < SystemRun.SECONDS) {
      world.time.schedule(Duration.ofNanos((long) (seconds * 1e9)), step);
    }
  }

  private static String name(List<FleetServer> servers) {
    return servers.size() <= MOST_IDS_NAMED ? servers.toString() : servers.size() + " servers";
  }
}
