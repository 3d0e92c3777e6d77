package io.fairlead.testkit.sim;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Server;
import io.fairlead.testkit.TestServers;
import io.fairlead.testkit.sim.Fault.Kind;
import java.util.ArrayDeque;
import java.util.PriorityQueue;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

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

  /** For each cold fault, when it last started and the calls served since. */
  private final long[] coldSince;

  private final long[] warmingCalls;

  private double cachedShare = 1;
  private long cacheUsedAt;

  /** The share by which open streams now lengthen all work. */
  double drag;

  enum Reply {
    SUCCESS,
    FAILURE,
    OVERLOADED
  }

  /** When the client hears back, and what. */
  record Answer(long time, Reply reply) {
    boolean success() {
      return reply == Reply.SUCCESS;
    }

    /** Returns this answer, or a failure at {@code deadline} if that comes first. */
    Answer by(long deadline) {
      return time <= deadline ? this : new Answer(deadline, Reply.FAILURE);
    }

    void end(Lease<?> lease) {
      switch (reply) {
        case SUCCESS -> lease.success();
        case FAILURE -> lease.failure();
        case OVERLOADED -> lease.overloaded();
      }
    }
  }

  SimulatedServer(int index, ServerModel model, long horizon) {
    this.index = index;
    this.model = model;
    this.listing = model.listing.apply(TestServers.server(idOf(index)));
    this.faults = model.faults.toArray(Fault[]::new);
    this.pauses =
        Stream.of(faults).filter(fault -> fault.kind == Kind.PAUSED).toArray(Fault[]::new);
    this.horizon = horizon;
    this.coldSince = new long[faults.length];
    this.warmingCalls = new long[faults.length];
  }

  static String idOf(int index) {
    return "s" + index;
  }

  /**
   * Takes a call sent at {@code now}, which is no earlier than the last. It needs {@code cost}
   * times the usual work.
   */
  Answer call(long now, double cost, RandomGenerator random) {
    // Drawn whatever becomes of the call, so that every policy meets the same sequence.
    double work = cost * model.serviceTime.nextNanos(random);
    double luck = random.nextDouble();

    long arrival = now + oneWay();
    Answer error = errorAt(arrival, luck);
    if (error != null) {
      return error;
    }
    boolean allTaken = busyUntil.size() == model.workers;
    long start = allTaken ? Math.max(arrival, busyUntil.element()) : arrival;
    if (start > arrival && !joinQueue(arrival, start)) {
      return new Answer(
          arrival + oneWay(), model.queue.saysOverloaded() ? Reply.OVERLOADED : Reply.FAILURE);
    }
    if (allTaken) {
      busyUntil.remove();
    }
    double slowed = work * slowness(start) * useCache(start) * (1 + drag);
    long finish = finish(start, (long) Math.min(slowed, (double) horizon));
    busyUntil.add(finish);
    return new Answer(finish + oneWay(), Reply.SUCCESS);
  }

  /**
   * Takes a stream that would last {@code length}. It takes no worker, and a fault may break it.
   */
  Answer stream(long now, long length, long timeout, double luck) {
    Answer error = errorAt(now + oneWay(), luck);
    if (error != null) {
      return error.by(now + timeout);
    }
    var answer = new Answer(now + length, Reply.SUCCESS);
    for (Fault fault : faults) {
      if (fault.kind == Kind.FAILING || fault.kind == Kind.LOSING || fault.kind == Kind.UNLISTED) {
        answer = answer.by(fault.nextStart(now));
      }
    }
    return answer;
  }

  private long oneWay() {
    return Math.min(model.roundTripNanos / 2, horizon);
  }

  private @Nullable Answer errorAt(long arrival, double luck) {
    for (Fault fault : faults) {
      if ((fault.kind == Kind.FAILING || fault.kind == Kind.LOSING) && fault.isActive(arrival)) {
        if (luck < fault.amount) {
          long time = fault.kind == Kind.LOSING ? Fault.NEVER : arrival + fault.extent + oneWay();
          return new Answer(time, Reply.FAILURE);
        }
        luck = (luck - fault.amount) / (1 - fault.amount);
      }
    }
    return null;
  }

  private boolean joinQueue(long arrival, long start) {
    if (model.queue.limit() == ServerModel.UNLIMITED) {
      return true;
    }
    while (!waitingUntil.isEmpty() && waitingUntil.element() <= arrival) {
      waitingUntil.remove();
    }
    return waitingUntil.size() < model.queue.limit() && waitingUntil.add(start);
  }

  /** Returns the factor on work that starts at {@code time}, which counts toward warming up. */
  private double slowness(long time) {
    double factor = 1;
    for (int i = 0; i < faults.length; i++) {
      Fault fault = faults[i];
      boolean slows = fault.kind == Kind.SLOW || fault.kind == Kind.COLD;
      if (slows && fault.isActive(time) && (fault.kind == Kind.SLOW || isStillCold(i, time))) {
        factor *= fault.amount;
      }
    }
    return factor;
  }

  private boolean isStillCold(int fault, long time) {
    long since = faults[fault].lastStart(time);
    if (coldSince[fault] != since) {
      coldSince[fault] = since;
      warmingCalls[fault] = 0;
    }
    return warmingCalls[fault]++ < faults[fault].extent;
  }

  /** Returns the mean factor on work for the cache as it is, and caches one call's entry. */
  private double useCache(long time) {
    ServerModel.Cache cache = model.cache;
    if (cache.missFactor() == 1) {
      return 1;
    }
    cachedShare *= StrictMath.exp((double) (cacheUsedAt - time) / (double) cache.lifetimeNanos());
    cacheUsedAt = time;
    double misses = 1 - cachedShare;
    cachedShare += misses / cache.entries();
    return 1 + misses * (cache.missFactor() - 1);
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
