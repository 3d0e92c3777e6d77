package io.fairlead.testkit.sim;

import io.fairlead.Balancer;
import io.fairlead.Request;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.sim.SimulatedServer.Answer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** The event loop: one scenario, one kind of balancer and one seed, on the calling thread. */
final class SimulationRun {
  /**
   * The last calls are awaited in steps, so that a long timeout does not run timers for nothing.
   */
  private static final long LONGEST_STEP_NANOS = 1_000_000_000;

  private final Scenario scenario;
  private final Caller caller;
  private final FakeTime time = new FakeTime();
  private final List<SimulatedServer> servers = new ArrayList<>();
  private final List<Balancer<SimulatedServer>> clients = new ArrayList<>();
  private final RunMeasurements measured;

  // Apart, so that the calls are the same whatever a policy does with them.
  private final SplittableRandom arrivals;
  private final SplittableRandom work;
  private final SplittableRandom seeds;

  private long openCalls;

  private SimulationRun(Scenario scenario, Caller caller, long seed) {
    this.caller = caller;
    this.scenario = scenario;
    this.measured = new RunMeasurements(scenario);
    this.seeds = new SplittableRandom(seed);
    this.arrivals = seeds.split();
    this.work = seeds.split();
    long horizon = scenario.durationNanos + scenario.timeoutNanos + 1;
    for (ServerModel model : scenario.servers) {
      servers.add(new SimulatedServer(servers.size(), model, horizon));
    }
  }

  static RunMeasurements of(Scenario scenario, Balancer.Builder recipe, Caller caller, long seed) {
    var run = new SimulationRun(scenario, caller, seed);
    try {
      run.startClients(recipe);
      run.openStreams();
      run.makeCalls();
      return run.measured;
    } finally {
      run.clients.forEach(Balancer::close);
    }
  }

  private void startClients(Balancer.Builder recipe) {
    Balancer.Builder builder = recipe.copy().time(time);
    for (int i = 0; i < scenario.clients; i++) {
      clients.add(builder.seed(seeds.nextLong()).build());
    }
    publishList();
  }

  private void publishList() {
    long now = time.nanoTime();
    List<SimulatedServer> listed = servers.stream().filter(server -> server.isListed(now)).toList();
    clients.forEach(client -> client.update(listed));
    // A balancer outlives a policy that throws, but the figures would then mislead.
    clients.get(0).stats().error().ifPresent(SimulationRun::failToBuild);

    long next = servers.stream().mapToLong(s -> s.nextListingChange(now)).min().orElseThrow();
    if (next < scenario.durationNanos) {
      time.schedule(Duration.ofNanos(next - now), this::publishList);
    }
  }

  private static void failToBuild(Throwable cause) {
    throw new IllegalStateException("The policy failed to build a picker", cause);
  }

  private void openStreams() {
    int opened = 0;
    for (Scenario.Streams kind : scenario.streams) {
      for (int i = 0; i < kind.count(); i++) {
        Balancer<SimulatedServer> client = clients.get(opened++ % clients.size());
        new StreamKeeper(scenario, kind, client, time, seeds.split()).open();
      }
    }
  }

  private void makeCalls() {
    double meanGap = 1e9 / scenario.callsPerSecond;
    double steady = meanGap * arrivals.nextExponential();
    while (scenario.surge.timeOf(steady) < scenario.durationNanos) {
      time.advance(until((long) scenario.surge.timeOf(steady)));
      Balancer<SimulatedServer> client = clients.get(arrivals.nextInt(clients.size()));
      Request request = scenario.requests.apply(arrivals);
      openCalls++;
      caller.start(client, request, new Call(scenario.costlyCalls.nextCost(arrivals)));
      steady += meanGap * arrivals.nextExponential();
    }
    while (openCalls > 0) {
      time.advance(Duration.ofNanos(Math.min(scenario.timeoutNanos, LONGEST_STEP_NANOS)));
    }
  }

  /** Returns the time from now until {@code nanos}, or zero if rounding has put that behind us. */
  private Duration until(long nanos) {
    return Duration.ofNanos(Math.max(0, nanos - time.nanoTime()));
  }

  /** One call as its maker sees it, over however many attempts. */
  final class Call {
    private final long start = time.nanoTime();
    private final double cost;
    private boolean sent;
    final long deadline = start + scenario.timeoutNanos;

    private Call(double cost) {
      this.cost = cost;
    }

    /** Sends one attempt now, and returns what will come of it. */
    Answer sendTo(SimulatedServer server) {
      sent = true;
      measured.addPick(start, server.index);
      return server.call(time.nanoTime(), cost, work);
    }

    Time.Timer at(long nanos, Runnable event) {
      return time.schedule(until(nanos), event);
    }

    /** Records the call as ending now. */
    void end(boolean success) {
      openCalls--;
      if (success) {
        measured.addSuccess(start, time.nanoTime() - start);
      } else {
        measured.addFailure(start);
        measured.refusals += sent ? 0 : 1;
      }
    }
  }
}
