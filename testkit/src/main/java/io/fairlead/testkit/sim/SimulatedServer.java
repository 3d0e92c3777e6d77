package io.fairlead.testkit.sim;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.testkit.TestServers;
import io.fairlead.testkit.sim.Fault.Kind;
import java.util.ArrayDeque;
import java.util.PriorityQueue;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** One server during one run. */
final class SimulatedServer implements Server {
  /*
   * The queue is first come, first served, the distance is fixed and the faults are known ahead, so
   * no later call can change an earlier one's fate. That is worked out as the call is sent, from
   * when each worker is next free, and the run needs only one event for it: the answer.
   */

  final int index;
  private final ServerModel model;
  private final Endpoint listing;
  private final Fault[] faults;
  private final Fault[] pauses;

  /** No client waits beyond this, so later times need not be told apart. */
  private final long horizon;

  private final PriorityQueue<Long> busyUntil = new PriorityQueue<>();
  private final ArrayDeque<Long> waitingUntil = new ArrayDeque<>();

  /** When the client hears back, and what. */
  record Answer(long time, boolean success) {}

  SimulatedServer(int index, ServerModel model, long horizon) {
    this.index = index;
    this.model = model;
    this.listing = model.listing.apply(TestServers.server(idOf(index)));
    this.faults = model.faults.toArray(Fault[]::new);
    this.pauses =
        Stream.of(faults).filter(fault -> fault.kind == Kind.PAUSED).toArray(Fault[]::new);
    this.horizon = horizon;
  }

  static String idOf(int index) {
    return "s" + index;
  }

  /** Takes a call sent at {@code now}, which is no earlier than the last. */
  Answer call(long now, RandomGenerator random) {
    // Drawn whatever becomes of the call, so that every policy meets the same sequence.
    double work = model.serviceTime.nextNanos(random);
    double luck = random.nextDouble();

    long oneWay = Math.min(model.roundTripNanos / 2, horizon);
    long arrival = now + oneWay;
    for (Fault fault : faults) {
      if (fault.kind == Kind.BLACK_HOLE && fault.isActive(arrival)) {
        return new Answer(Fault.NEVER, false);
      } else if (fault.kind == Kind.FAILING && fault.isActive(arrival)) {
        if (luck < fault.amount) {
          return new Answer(arrival + fault.delayNanos + oneWay, false);
        }
        luck = (luck - fault.amount) / (1 - fault.amount);
      }
    }

    boolean allTaken = busyUntil.size() == model.workers;
    long start = allTaken ? Math.max(arrival, busyUntil.element()) : arrival;
    if (start > arrival && !joinQueue(arrival, start)) {
      return new Answer(arrival + oneWay, false);
    }
    if (allTaken) {
      busyUntil.remove();
    }
    long finish = finish(start, (long) Math.min(work * slowness(start), (double) horizon));
    busyUntil.add(finish);
    return new Answer(finish + oneWay, true);
  }

  private boolean joinQueue(long arrival, long start) {
    if (model.queueLimit == ServerModel.UNLIMITED) {
      return true;
    }
    while (!waitingUntil.isEmpty() && waitingUntil.element() <= arrival) {
      waitingUntil.remove();
    }
    return waitingUntil.size() < model.queueLimit && waitingUntil.add(start);
  }

  private double slowness(long time) {
    double factor = 1;
    for (Fault fault : faults) {
      if (fault.kind == Kind.SLOW && fault.isActive(time)) {
        factor *= fault.amount;
      }
    }
    return factor;
  }

  private long finish(long start, long work) {
    long time = start;
    for (long left = work; left > 0 && time < horizon; ) {
      long next = time + left;
      boolean paused = false;
      for (Fault pause : pauses) {
        paused |= pause.isActive(time);
      }
      if (paused) {
        next = horizon;
      }
      for (Fault pause : pauses) {
        next = Math.min(next, pause.nextChange(time));
      }
      left -= paused ? 0 : next - time;
      time = next;
    }
    return time;
  }

  boolean isListed(long time) {
    return absences().noneMatch(fault -> fault.isActive(time));
  }

  long nextListingChange(long time) {
    return absences().mapToLong(fault -> fault.nextChange(time)).min().orElse(Fault.NEVER);
  }

  private Stream<Fault> absences() {
    return Stream.of(faults).filter(fault -> fault.kind == Kind.UNLISTED);
  }

  @Override
  public String id() {
    return listing.id();
  }

  @Override
  public int weight() {
    return listing.weight();
  }

  @Override
  public String zone() {
    return listing.zone();
  }

  @Override
  public int priority() {
    return listing.priority();
  }
}
