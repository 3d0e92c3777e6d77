package io.fairlead.testkit.sim;

import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import io.fairlead.testkit.sim.SimulatedServer.Answer;
import io.fairlead.testkit.sim.SimulationRun.Call;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;

/** The ways in which a simulated client makes a call. Each ends the call by its deadline. */
enum Caller {
  /** Takes one lease, and never retries. */
  ONE_LEASE {
    @Override
    void start(Router<SimulatedServer> client, Request request, Call call) {
      Lease<SimulatedServer> lease = client.tryAcquire(request);
      if (lease == null) {
        call.end(false);
        return;
      }
      Answer answer = call.sendTo(lease.server()).by(call.deadline);
      call.at(
          answer.time(),
          () -> {
            answer.end(lease);
            call.end(answer.success());
          });
    }
  },

  /** Leaves the router to make as many attempts as it is set to. */
  THROUGH_ROUTER {
    @Override
    void start(Router<SimulatedServer> client, Request request, Call call) {
      CompletableFuture<Answer> result = client.openAsync(request, lease -> attempt(lease, call));
      Time.Timer timeout =
          call.at(call.deadline, () -> result.completeExceptionally(new TimeoutException()));
      Stages.whenDone(
          result,
          (answer, error) -> {
            timeout.cancel();
            call.end(error == null);
          });
    }

    private CompletableFuture<Answer> attempt(Lease<SimulatedServer> lease, Call call) {
      var attempt = new CompletableFuture<Answer>();
      Answer answer = call.sendTo(lease.server());
      if (answer.time() <= call.deadline) {
        call.at(
            answer.time(),
            () -> {
              answer.end(lease);
              if (answer.success()) {
                attempt.complete(answer);
              } else {
                attempt.completeExceptionally(new ErrorReply());
              }
            });
      }
      return attempt;
    }
  };

  abstract void start(Router<SimulatedServer> client, Request request, Call call);

  /** Has no stack trace, because a run may make millions. */
  private static final class ErrorReply extends RuntimeException {
    private static final long serialVersionUID = 1;

    ErrorReply() {
      super("The simulated server answered with an error", null, false, false);
    }
  }
}
