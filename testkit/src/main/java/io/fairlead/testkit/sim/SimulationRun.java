package io.fairlead.testkit.sim;

import io.fairlead.Balancer;
import io.fairlead.Lease;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SplittableRandom;

/** The event loop: one scenario, one kind of balancer and one seed, on the calling thread. */
final class SimulationRun {
  private final Scenario scenario;
  private final FakeTime time = new FakeTime();
  private final List<SimulatedServer> servers = new ArrayList<>();
  private final List<Balancer<SimulatedServer>> clients = new ArrayList<>();
  private final PriorityQueue<Ending> endings = new PriorityQueue<>();
  private final RunMeasurements measured;

  // Apart, so that the calls are the same whatever a policy does with them.
  private final SplittableRandom arrivals;
  private final SplittableRandom work;
  private final SplittableRandom seeds;

  private long calls;

  private record Ending(long time, long call, Lease<?> lease, boolean success)
      implements Comparable<Ending> {
    @Override
    public int compareTo(Ending other) {
      return time == other.time ? Long.compare(call, other.call) : Long.compare(time, other.time);
    }
  }

  private SimulationRun(Scenario scenario, long seed) {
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

  static RunMeasurements of(Scenario scenario, Balancer.Builder recipe, long seed) {
    var run = new SimulationRun(scenario, seed);
    try {
      run.startClients(recipe);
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

  private void makeCalls() {
    double meanGap = 1e9 / scenario.callsPerSecond;
    double next = meanGap * arrivals.nextExponential();
    while (next < scenario.durationNanos) {
      long now = (long) next;
      endCallsUntil(now);
      advanceTo(now);
      startCall(now);
      next += meanGap * arrivals.nextExponential();
    }
    endCallsUntil(Fault.NEVER);
  }

  private void startCall(long now) {
    Balancer<SimulatedServer> client = clients.get(arrivals.nextInt(clients.size()));
    Lease<SimulatedServer> lease = client.tryAcquire(scenario.requests.apply(arrivals));
    if (lease == null) {
      measured.addFailure(now);
      return;
    }
    SimulatedServer.Answer answer = lease.server().call(now, work);
    long end = Math.min(answer.time(), now + scenario.timeoutNanos);
    boolean success = answer.success() && answer.time() == end;
    endings.add(new Ending(end, calls++, lease, success));
    measured.addPick(now, lease.server().index);
    if (success) {
      measured.addSuccess(now, end - now);
    } else {
      measured.addFailure(now);
    }
  }

  private void endCallsUntil(long limit) {
    while (!endings.isEmpty() && endings.element().time <= limit) {
      Ending ending = endings.remove();
      advanceTo(ending.time);
      if (ending.success) {
        ending.lease.success();
      } else {
        ending.lease.failure();
      }
    }
  }

  private void advanceTo(long nanos) {
    time.advance(Duration.ofNanos(nanos - time.nanoTime()));
  }
}
