package io.fairlead.testkit.system;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.testkit.TestServers;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/** One server of a {@link World}: how it behaves now, and what the client could know about that. */
final class FleetServer {
  static final long NEVER = Long.MIN_VALUE / 2;

  enum Condition {
    GOOD,
    /** Refuses every call in a millisecond. */
    DEAD,
    /** Never answers. */
    HUNG,
    /** Fails a share of its calls. */
    FLAKY,
    /** Says that it is too busy for most calls. */
    BUSY
  }

  Endpoint endpoint;
  boolean listed = true;
  Condition condition = Condition.GOOD;
  double failureShare;

  /** When the condition or the listing last changed. */
  long changedAt = NEVER;

  /** How many failures the client has seen since then, and when it saw the last. */
  int failuresSeen;

  long failureSeenAt = NEVER;

  /** Whether a tracker has ever had cause to hold the server out. */
  boolean blameworthy;

  private FleetServer(Endpoint endpoint) {
    this.endpoint = endpoint;
  }

  /** Draws mostly small fleets, since a single fault hurts those most. */
  static List<FleetServer> drawFleet(RandomGenerator random) {
    int size = (int) StrictMath.pow(random.nextInt(4) == 0 ? 1001 : 17, random.nextDouble());
    boolean weighted = random.nextInt(4) == 0;
    var fleet = new ArrayList<FleetServer>();
    for (Endpoint server : TestServers.servers(size)) {
      fleet.add(
          new FleetServer(
              server
                  .withZone(String.valueOf("abc".charAt(random.nextInt(3))))
                  .withPriority(random.nextInt(2))
                  .withWeight(weighted ? 1 + random.nextInt(4) : 1)
                  .withMetadata("side", random.nextInt(3) == 0 ? "canary" : "stable")));
    }
    return fleet;
  }

  static FleetServer of(Server server, List<FleetServer> fleet) {
    return fleet.get(Integer.parseInt(server.id(), 1, server.id().length(), 10));
  }

  void become(Condition next, long now) {
    condition = next;
    changedAt = now;
    failuresSeen = 0;
    blameworthy |= isDown() || next == Condition.FLAKY;
  }

  void list(boolean isListed, long now) {
    listed = isListed;
    changedAt = now;
    failuresSeen = 0;
  }

  boolean isDown() {
    return condition == Condition.DEAD || condition == Condition.HUNG;
  }

  /** Returns whether the server has been able to take new calls ever since {@code since}. */
  boolean hasBeenGoodSince(long since) {
    return listed && condition == Condition.GOOD && !endpoint.draining() && changedAt <= since;
  }

  @Override
  public String toString() {
    return endpoint.id();
  }
}
