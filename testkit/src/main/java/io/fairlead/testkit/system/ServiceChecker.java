package io.fairlead.testkit.system;

import io.fairlead.NoServerException;
import io.fairlead.testkit.system.FleetServer.Condition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * Checks that calls succeed while a good server is listed.
 *
 * <p>A call is judged if it starts two seconds or more after the last fault, and no fault comes
 * while it runs. At most 1% of those may fail, beyond two kinds of failure that no client can
 * avoid:
 *
 * <ul>
 *   <li>Learning. A client finds that a server is down only by failing on it five times, and finds
 *       that it is still down only by trying it again. A quiet client of a large pool takes far
 *       longer than two seconds for that. So a call is excused if it met a server that had failed
 *       the client fewer than five times, or not for 25 s. So is a call that a limit refused while
 *       such calls were hanging.
 *   <li>Servers that answer some calls. They are capacity, so most must stay in use, and the retry
 *       budget repairs only a fifth of all calls. So a call is excused if it failed on such a
 *       server while failed attempts outran that budget, or if every one of three attempts was
 *       unlucky.
 * </ul>
 */
final class ServiceChecker {
  private static final long GRACE_NANOS = Duration.ofSeconds(2).toNanos();
  private static final long STALE_NANOS = Duration.ofSeconds(25).toNanos();
  private static final double TARGET = 0.01;
  private static final int FAILURES_TO_LEARN = 5;
  private static final int ATTEMPTS = 3;
  private static final double RETRIES_PER_CALL = 0.2;
  private static final double RETRY_RESERVE = 100;

  /** Below this, a budget that is kept for each route or spent in another order may be empty. */
  private static final double LOW_RESERVE = 5;

  private final World world;
  private final PromiseChecker promises;

  long judged;
  long failed;
  private long excused;
  private long open;
  private double retryBudget = RETRY_RESERVE;
  private String firstFailure = "";

  private long goodServerCheckedAt = FleetServer.NEVER;
  private boolean hasGoodServer;
  private long learningOfHangAt = FleetServer.NEVER;

  /** One call, over all its attempts. */
  static final class Call {
    final @Nullable String key;
    final boolean poisoned;
    final long startedAt;
    final List<FleetServer> tried = new ArrayList<>(2);
    boolean judged;
    boolean excused;
    int unluckyAttempts;

    Call(@Nullable String key, boolean poisoned, long startedAt) {
      this.key = key;
      this.poisoned = poisoned;
      this.startedAt = startedAt;
    }
  }

  ServiceChecker(World world, PromiseChecker promises) {
    this.world = world;
    this.promises = promises;
  }

  Call start(@Nullable String key, boolean poisoned) {
    long now = world.time.nanoTime();
    var call = new Call(key, poisoned, now);
    call.judged = !poisoned && now - promises.lastFaultAt() >= GRACE_NANOS && hasGoodServer(now);
    open++;

    return call;
  }

  private boolean hasGoodServer(long now) {
    if (now - goodServerCheckedAt >= GRACE_NANOS / 10) {
      goodServerCheckedAt = now;
      hasGoodServer =
          world.fleet.stream()
              .anyMatch(server -> server.hasBeenGoodSince(now - world.recoveryNanos));
    }
    return hasGoodServer;
  }

  void onAttempt(Call call, FleetServer server, boolean fails) {
    if (call.tried.isEmpty() && call.key != null) {
      promises.checkPin(call.key, server);
    }
    if (call.tried.isEmpty()) {
      retryBudget = Math.min(RETRY_RESERVE, retryBudget + RETRIES_PER_CALL);
    }
    call.tried.add(server);
    if (!fails) {
      return;
    }
    retryBudget = Math.max(0, retryBudget - 1);
    if (server.isDown()) {
      long now = world.time.nanoTime();
      boolean learning =
          server.failuresSeen < FAILURES_TO_LEARN || now - server.failureSeenAt >= STALE_NANOS;
      call.excused |= learning;
      if (learning && server.condition == Condition.HUNG) {
        learningOfHangAt = now;
      }
    } else if (server.condition != Condition.GOOD) {
      call.excused |= retryBudget < LOW_RESERVE || ++call.unluckyAttempts == ATTEMPTS;
    }
  }

  void end(Call call, boolean succeeded, @Nullable Throwable error) {
    open--;
    if (!call.judged
        || promises.lastFaultAt() > call.startedAt
        || error instanceof CancellationException) {
      return;
    }
    judged++;
    if (!succeeded) {
      failed++;
      call.excused |=
          error instanceof NoServerException refusal
              && refusal.reason() == NoServerException.Reason.OVERLOADED
              && world.time.nanoTime() - learningOfHangAt < GRACE_NANOS;
      excused += call.excused ? 1 : 0;
      if (!call.excused && firstFailure.isEmpty()) {
        firstFailure =
            String.format(
                Locale.ROOT,
                "the first started at %.1f s and tried %s%s",
                (double) call.startedAt / 1e9,
                call.tried,
                error == null ? "" : " (" + error + ")");
      }
    }
  }

  long openCalls() {
    return open;
  }

  void check() {
    if ((double) (failed - excused) > TARGET * (double) judged) {
      promises.breach(
          "It keeps serving",
          (failed - excused) + " failures could have been avoided; " + firstFailure);
    }
  }
}
