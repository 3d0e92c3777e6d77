package io.fairlead.testkit.sim;

import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.testkit.sim.SimulatedServer.Answer;
import java.time.Duration;
import java.util.random.RandomGenerator;

/** Keeps one stream open for a client, by opening another whenever it ends. */
record StreamKeeper(
    Scenario scenario,
    Scenario.Streams kind,
    Router<SimulatedServer> client,
    Time time,
    RandomGenerator random) {

  void open() {
    long now = time.nanoTime();
    if (now >= scenario.durationNanos) {
      return;
    }
    long length = 1 + (long) ((double) kind.meanLengthNanos() * random.nextExponential());
    double luck = random.nextDouble();
    Lease<SimulatedServer> lease =
        client.tryAcquire(kind.marked() ? Request.any().streaming() : Request.any());
    if (lease == null) {
      reopenAfter(scenario.timeoutNanos);
      return;
    }
    SimulatedServer server = lease.server();
    Answer answer = server.stream(now, length, scenario.timeoutNanos, luck);
    server.drag += kind.drag();
    time.schedule(
        Duration.ofNanos(answer.time() - now),
        () -> {
          server.drag -= kind.drag();
          answer.end(lease);
          reopenAfter(answer.success() ? 0 : scenario.timeoutNanos);
        });
  }

  private void reopenAfter(long nanos) {
    time.schedule(Duration.ofNanos(nanos), this::open);
  }
}
