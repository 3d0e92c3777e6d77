package io.fairlead.testkit.system;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.support.Checks;
import io.fairlead.testkit.system.FleetServer.Condition;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** Checks the promises that show in a router's stats, and collects every broken promise. */
final class PromiseChecker {
  private static final Duration BLIP_RECOVERY = Duration.ofSeconds(5);
  private static final int MOST_PICKERS_A_SECOND = 100;
  private static final int LARGE_FLEET = 300;

  /** A server that shares evenly misses this many of its turns in a row once in e^50 times. */
  private static final int TURNS_MISSED = 50;

  private static final int FEWEST_KEYS_TO_PILE = 100;

  private final World world;
  private final Router<Endpoint> router;
  private final Map<String, String> broken = new LinkedHashMap<>();
  private final Map<String, FleetServer> pins = new HashMap<>();
  private final Set<String> moved = new HashSet<>();
  private double pileBeforeBlip;
  private long lastFaultAt;
  private boolean blipIsOnlyFault;
  private int pickerChanges;

  PromiseChecker(World world, Router<Endpoint> router) {
    this.world = world;
    this.router = router;
    router.addListener(
        new Listener() {
          @Override
          public void onPickerChanged() {
            pickerChanges++;
          }
        });
  }

  void onFault() {
    lastFaultAt = world.time.nanoTime();
  }

  long lastFaultAt() {
    return lastFaultAt;
  }

  void onBlipStarted() {

    pileBeforeBlip = largestPile();
    blipIsOnlyFault = isFleetFaultless();
  }

  /** A blip in an otherwise faultless fleet must leave no trace. */
  void onBlipEnded(boolean hung) {
    long endedAt = world.time.nanoTime();
    if (!blipIsOnlyFault) {
      return;
    }
    long callsBefore = router.stats().successes();
    world.time.schedule(
        BLIP_RECOVERY.plusNanos(world.recoveryNanos).minusSeconds(2),
        () -> {
          boolean hadCalls = router.stats().successes() - callsBefore >= world.fleet.size() + 5L;
          if (lastFaultAt != endedAt || !hadCalls) {
            return;
          }
          Set<String> out = heldOut();

          // A hang shows only after it has ended. If just one server had five calls in it, nothing
          // tells
          // the client that the others hung too.
          if (out.size() > (hung ? 1 : 0)) {
            breach("Protection does no harm", out.size() + " servers are still out after a blip");
          }
          if (largestPile() > pileBeforeBlip + 0.25) {
            breach("Protection does no harm", "pins piled onto one server in a blip");
          }
        });
  }

  private boolean isFleetFaultless() {
    return world.fleet.stream()
        .noneMatch(
            server ->
                server.blameworthy
                    || server.changedAt != FleetServer.NEVER
                    || server.endpoint.draining());
  }

  /** Returns the largest share of the pinned keys that one server has, or NaN with too few keys. */
  private double largestPile() {
    Map<FleetServer, Long> piles =
        pins.values().stream()
            .collect(Collectors.groupingBy(server -> server, Collectors.counting()));
    return pins.size() < FEWEST_KEYS_TO_PILE
        ? Double.NaN
        : (double) Collections.max(piles.values()) / pins.size();
  }

  /** Hears where the first attempt for {@code key} went. */
  void checkPin(String key, FleetServer server) {
    if (!world.pinsKeys) {
      return;
    }
    FleetServer last = pins.put(key, server);
    boolean undisturbed = last != null && last.changedAt == FleetServer.NEVER && !last.blameworthy;
    if (last != null && !last.equals(server)) {
      // A key that left a faulty server may be on a stand-in, and so may move once more.
      if (undisturbed && !moved.contains(key)) {
        breach("A change keeps what it did not change", key + " left " + last + " for " + server);
      }
      moved.add(key);
    }
  }

  /** Runs {@code change}, which must let no server back that is down. */
  void checkChange(Runnable change) {
    Set<String> before = heldOut();
    change.run();
    for (Stats.Row row : router.stats().rows()) {
      if (before.contains(row.id()) && !row.degraded() && serverOf(row).isDown()) {
        breach("A change keeps what it did not change", row.id() + " is down, but was let back");
      }
    }
  }

  void checkEverySecond(boolean keyed) {
    if (pickerChanges > MOST_PICKERS_A_SECOND && world.fleet.size() >= LARGE_FLEET) {
      breach("No caller pays for the pool", pickerChanges + " pickers were built in a second");
    }
    pickerChanges = 0;
    long second = Duration.ofNanos(world.time.nanoTime()).toSeconds();
    if (second % 4 != 0) {
      return; // stats cost a pass over the pool
    }
    Stats stats = router.stats();
    long totalWeight = world.fleet.stream().mapToLong(server -> server.endpoint.weight()).sum();
    boolean shouldHaveHadCalls =
        !keyed && lastFaultAt == 0 && stats.calls() > TURNS_MISSED * totalWeight * 20;
    for (Stats.Row row : stats.rows()) {
      FleetServer server = serverOf(row);
      if (row.state() == ConnectivityState.TRANSIENT_FAILURE && !server.blameworthy) {
        breach("Blame is earned", row.id() + " did nothing wrong, but is out (" + row.why() + ")");
      }
      boolean starved =
          row.degraded()
              || row.draining()
              || (shouldHaveHadCalls && !row.initialized() && server.condition == Condition.GOOD);
      if (starved && row.why().isEmpty()) {
        breach("Stats explain", row.id() + " gets no calls, and its row does not say why");
      }
    }
  }

  void checkLeasesEnded(long openCalls) {
    int inFlight = router.stats().inFlight();
    if (openCalls != 0 || inFlight != 0) {
      breach("Every lease ends", openCalls + " calls and " + inFlight + " leases never ended");
    }
  }

  /** Notes the first breach of each promise. */
  void breach(String promise, String how) {
    broken.computeIfAbsent(
        promise,
        unused ->
            promise
                + ", at "
                + Duration.ofNanos(world.time.nanoTime()).toSeconds()
                + " s: "
                + Checks.printable(how));
  }

  List<String> broken() {
    return List.copyOf(broken.values());
  }

  private Set<String> heldOut() {
    return router.stats().rows().stream()
        .filter(row -> row.state() == ConnectivityState.TRANSIENT_FAILURE)
        .map(Stats.Row::id)
        .collect(Collectors.toCollection(HashSet::new));
  }

  private FleetServer serverOf(Stats.Row row) {
    return FleetServer.of(row.server(), world.fleet);
  }
}
