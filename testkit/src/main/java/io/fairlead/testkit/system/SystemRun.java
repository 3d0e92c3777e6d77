package io.fairlead.testkit.system;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.support.Stages;
import io.fairlead.testkit.system.FleetServer.Condition;
import java.time.Duration;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** One run: a client that calls the fleet through the router while the script plays. */
final class SystemRun {
  static final int SECONDS = 80;

  private static final int LAST_FAULT_SECOND = 45;
  private static final Duration WORK = Duration.ofMillis(10);
  private static final Duration REFUSAL = Duration.ofMillis(1);
  private static final Duration ATTEMPT_TIMEOUT = Duration.ofSeconds(1);
  private static final double BUSY_SHARE = 0.7;
  private static final int KEYS = 200;

  private enum Answer {
    OK,
    ERROR,
    BUSY
  }

  private static final FailureRule<Answer> RULE =
      FailureRule.<Answer>exceptionsOr(answer -> answer != Answer.OK)
          .overloadedIf(answer -> answer == Answer.BUSY);

  private final World world;
  private final RandomGenerator random;
  private final Router<Endpoint> router;
  private final PromiseChecker promises;
  private final ServiceChecker service;
  private final FaultScript script;
  private final double callsPerSecond;
  private final boolean keyed;

  SystemRun(World world, Function<World, ? extends Router<Endpoint>> setUp) {
    this.world = world;
    this.random = world.newRandom();
    this.callsPerSecond = 0.2 * StrictMath.pow(5000, random.nextDouble());
    this.router = requireNonNull(setUp.apply(world), "the set-up returned no router");
    this.keyed = world.pinsKeys || random.nextInt(3) == 0;

    this.promises = new PromiseChecker(world, router);
    this.service = new ServiceChecker(world, promises);
    this.script = new FaultScript(world, promises);
    world.describe(
        String.format(
            Locale.ROOT,
            "%d servers, %.1f calls a second%s",
            world.fleet.size(),
            callsPerSecond,
            keyed ? ", with keys" : ""));
  }

  Story play() {
    try (router) {
      script.draw(LAST_FAULT_SECOND);
      for (int second = 1; second <= SECONDS; second++) {
        callUntil(Duration.ofSeconds(second).toNanos());
        promises.checkEverySecond(keyed);
      }
      world.time.advance(Duration.ofSeconds(10));
      promises.checkLeasesEnded(service.openCalls());
    }
    service.check();
    return new Story(world.seed(), world.events, promises.broken(), service.judged, service.failed);
  }

  private void callUntil(long end) {
    while (true) {
      long left = end - world.time.nanoTime();
      long gap = (long) (random.nextExponential() * 1e9 / callsPerSecond);
      world.time.advance(Duration.ofNanos(Math.min(gap, left)));
      if (gap >= left) {
        return;
      }
      startCall();
    }
  }

  private void startCall() {
    String key = keyed ? "key" + random.nextInt(KEYS) : null;
    ServiceChecker.Call call = service.start(key, random.nextDouble() < script.poisonShare);
    CompletableFuture<Answer> answer =
        router.callAsync(
            key == null ? Request.any() : Request.of(key), server -> attempt(call, server), RULE);
    Stages.whenDone(answer, (result, error) -> service.end(call, result == Answer.OK, error));
    if (random.nextInt(100) == 0) {
      world.time.schedule(WORK.dividedBy(2), () -> answer.cancel(true)); // the caller hangs up
    }
  }

  private CompletableFuture<Answer> attempt(ServiceChecker.Call call, Endpoint endpoint) {
    FleetServer server = FleetServer.of(endpoint, world.fleet);
    Answer answer = call.poisoned ? Answer.ERROR : answerOf(server);
    Duration delay =
        server.condition == Condition.HUNG ? ATTEMPT_TIMEOUT : answer == Answer.OK ? WORK : REFUSAL;
    service.onAttempt(call, server, answer != Answer.OK);
    long sentAt = world.time.nanoTime();
    var reply = new CompletableFuture<Answer>();
    world.time.schedule(
        delay,
        () -> {
          if (answer == Answer.ERROR && !reply.isDone() && sentAt >= server.changedAt) {
            server.failuresSeen++;
            server.failureSeenAt = world.time.nanoTime();
          }
          reply.complete(answer);
        });
    return reply;
  }

  private Answer answerOf(FleetServer server) {
    return switch (server.condition) {
      case GOOD -> Answer.OK;
      case DEAD, HUNG -> Answer.ERROR;
      case FLAKY -> random.nextDouble() < server.failureShare ? Answer.ERROR : Answer.OK;
      case BUSY -> random.nextDouble() < BUSY_SHARE ? Answer.BUSY : Answer.OK;
    };
  }
}
