package io.fairlead.health;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Future;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Runs one server's checks. The user's probe runs only on a worker, so it cannot hold up a timer or
 * a balancer. One queue guards all state. There is one alarm: during a check it is that check's
 * timeout, and otherwise it is the wait for the next.
 */
final class ProbeWatch implements HealthTracker.Watch {
  private final ControlQueue queue = new ControlQueue(() -> {});
  private final Supplier<Probes> latestRules;
  private Probes rules;
  private final ChangeReporter changes;
  private final Time time;
  private final RandomGenerator random;
  private final Alarm alarm;

  private Server server;
  private String address;
  private @Nullable Check running;

  /** Whether a thread is inside the probe. One that is stuck there is not joined by more. */
  private boolean calling;

  /** How many results in a row have gone against the state last reported. */
  private int contraryResults;

  private boolean nextResultDecides;

  private boolean closed;

  private ProbeWatch(
      Supplier<Probes> rules,
      Server server,
      HealthTracker.Reporter reporter,
      Time time,
      RandomGenerator random) {
    this.latestRules = rules;
    this.rules = rules.get();
    this.server = server;
    this.address = server.address();
    this.changes = new ChangeReporter(server, reporter);
    this.time = time;
    this.random = random;
    this.alarm = new Alarm(time, queue);
  }

  static ProbeWatch start(
      Supplier<Probes> rules,
      Server server,
      HealthTracker.Reporter reporter,
      Time time,
      RandomGenerator random) {
    var watch = new ProbeWatch(rules, server, reporter, time, random);
    watch.queue.execute(watch::startAfresh);
    return watch;
  }

  @Override
  public void onUpdated(Server updated) {
    queue.execute(() -> relist(updated));
  }

  @Override
  public void onRemoved() {
    queue.execute(this::stop);
  }

  @Override
  public void close() {
    queue.execute(
        () -> {
          closed = true;
          stop();
        });
  }

  // ---- Everything below runs in the queue, except Check.call.

  private void relist(Server updated) {
    if (closed) {
      return;
    }
    server = updated;
    boolean retuned = !rules.equals(latestRules.get());
    // The state stands under new settings, but a new probe's first check may overturn it alone.
    nextResultDecides |= !rules.probe.equals(latestRules.get().probe);
    rules = latestRules.get();
    if (!address.equals(updated.address())) {
      address = updated.address();
      startAfresh();
    } else if (retuned || !alarm.isSet()) {
      startCheck();
    }
  }

  private void startAfresh() {
    changes.tell(CONNECTING, "not probed yet");
    startCheck();
  }

  private void startCheck() {
    stop();
    running = new Check(server);
    alarm.set(rules.timeout, () -> conclude("no answer within " + ReasonText.of(rules.timeout)));
    callIfFree();
  }

  private void callIfFree() {
    Check check = running;
    if (check != null && !check.started && !calling) {
      check.started = true;
      calling = true;
      try {
        time.offload(check::call);
      } catch (Throwable t) {
        calling = false;
        conclude(ReasonText.of(t));
      }
    }
  }

  private void stop() {
    alarm.cancel();
    if (running != null) {
      running.cancel();
      running = null;
    }
  }

  /** Ends the running check, which passed if {@code fault} is null. */
  private void conclude(@Nullable String fault) {
    stop();
    double stretch = 1 + rules.jitter * (2 * random.nextDouble() - 1);
    alarm.set(Duration.ofNanos(Math.round(rules.interval.toNanos() * stretch)), this::startCheck);

    ConnectivityState found = fault == null ? READY : TRANSIENT_FAILURE;
    ConnectivityState state = changes.state();
    if (state == found
        || state == CONNECTING
        || nextResultDecides
        || ++contraryResults >= (fault == null ? rules.rise : rules.fall)) {
      contraryResults = 0;
      nextResultDecides = false;
      changes.tell(found, fault == null ? "" : fault);
    }
  }

  private final class Check {
    private final Server target;
    private boolean started;
    private @Nullable Future<?> pending;

    Check(Server target) {
      this.target = target;
    }

    void call() {
      CompletionStage<Boolean> result;
      try {
        result = requireNonNull(rules.probe.check(target), "the probe returned null");
      } catch (Throwable t) {
        result = CompletableFuture.failedFuture(t);
      }
      Future<?> future = result instanceof Future<?> cancellable ? cancellable : null;
      queue.execute(() -> onCalled(future));
      Futures.whenDone(result, (passed, error) -> queue.execute(() -> onResult(passed, error)));
    }

    private void onCalled(@Nullable Future<?> future) {
      calling = false;
      pending = future;
      if (!equals(running)) {
        cancel();
        callIfFree();
      }
    }

    private void onResult(@Nullable Boolean passed, @Nullable Throwable error) {
      pending = null;
      if (!equals(running)) {
        return;
      } else if (error != null) {
        conclude(ReasonText.of(error));
      } else {
        conclude(Objects.equals(passed, true) ? null : "the check returned " + passed);
      }
    }

    /** Cancelling runs the user's callbacks, and a minimal stage refuses it. */
    void cancel() {
      Future<?> future = pending;
      if (future != null) {
        time.offload(
            () -> {
              try {
                future.cancel(true);
              } catch (UnsupportedOperationException e) {
                LoggerFactory.getLogger(Probes.class).trace("A check cannot be cancelled", e);
              }
            });
      }
    }
  }
}
