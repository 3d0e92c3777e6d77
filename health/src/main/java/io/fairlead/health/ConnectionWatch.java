package io.fairlead.health;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector.Connection;
import io.fairlead.HealthTracker.Reporter;
import io.fairlead.Outcome;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one server's connection. The router, the transport and the timers all send events into one
 * queue. So the connector is called one method at a time, and reports leave in order. There is one
 * alarm: while CONNECTING it is the attempt's timeout, and in TRANSIENT_FAILURE it is the back-off.
 */
final class ConnectionWatch implements HealthTracker.Watch {
  private static final Duration SHORTEST_BACKOFF = Duration.ofMillis(1);

  // A peer that accepts and hangs up would otherwise be redialled in a tight loop.
  private static final long BRIEF_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int MOST_BRIEF_CONNECTIONS = 3;

  private final ControlQueue queue = new ControlQueue(() -> {});
  private final Supplier<Connections> latestRules;
  private Connections rules;
  private final Reporter reporter;
  private final Time time;
  private final RandomGenerator random;
  private final Alarm alarm;
  private final RetiredConnections retired = new RetiredConnections();

  private volatile @Nullable Connection connection;

  private Server server;
  private String address;
  private @Nullable Inbox inbox;
  private ConnectivityState state = IDLE;
  private int failures;
  private int briefConnections;
  private long readySince;
  private boolean removed;
  private boolean closed;

  private ConnectionWatch(
      Supplier<Connections> rules,
      Server server,
      Reporter reporter,
      Time time,
      RandomGenerator random) {
    this.latestRules = rules;
    this.rules = rules.get();
    this.server = server;
    this.address = server.address();
    this.reporter = reporter;
    this.time = time;
    this.random = random;
    this.alarm = new Alarm(time, queue);
  }

  static ConnectionWatch start(
      Supplier<Connections> rules,
      Server server,
      Reporter reporter,
      Time time,
      RandomGenerator random) {
    var watch = new ConnectionWatch(rules, server, reporter, time, random);
    watch.submit(watch::becomeIdle);
    return watch;
  }

  @Override
  public @Nullable Object connection() {
    return connection;
  }

  @Override
  public void onCallEnded(Outcome outcome, long latencyNanos) {
    if (retired.any() && reporter.inFlight() == 0) {
      submit(this::closeRetiredIfUnused);
    }
  }

  @Override
  public void connect() {
    submit(
        () -> {
          if (state == IDLE && !removed) {
            attempt();
          }
        });
  }

  @Override
  public void onUpdated(Server updated) {
    submit(() -> relist(updated));
  }

  @Override
  public void onRemoved() {
    submit(
        () -> {
          removed = true;
          alarm.cancel();
        });
  }

  @Override
  public void close() {
    submit(
        () -> {
          closed = true;
          alarm.cancel();
          retire();
        });
  }

  private void submit(Runnable event) {
    queue.execute(
        () -> {
          if (!closed) {
            event.run();
          }
        });
  }

  // ---- Everything below runs in the queue.

  private void relist(Server updated) {
    rules = latestRules.get();
    boolean wasRemoved = removed;
    removed = false;
    server = updated;
    if (!address.equals(updated.address())) {
      address = updated.address();
      failures = 0;
      briefConnections = 0;
      reporter.report(CONNECTING, "its address has changed");
      retire();
      attempt();
    } else if (state == IDLE ? !rules.lazy : wasRemoved && state != READY) {
      attempt();
    }
  }

  private void becomeIdle() {
    if (rules.lazy || removed) {
      enter(IDLE, "");
    } else {
      attempt();
    }
  }

  private void attempt() {
    enterConnecting("", "not connected");
    try {
      Connection current = connection;
      if (current == null) {
        inbox = new Inbox();
        current = requireNonNull(rules.connector.open(server, inbox), "open returned null");
        connection = current;
      }
      current.connect();
    } catch (Throwable t) {
      if (connection == null) {
        inbox = null;
      }
      fail(ReasonText.of(t));
    }
  }

  private void onReport(ConnectivityState reported, String reason) {
    switch (reported) {
      case READY -> {
        if (state != READY) {
          failures = 0;
          readySince = time.nanoTime();
          enter(READY, "");
        }
      }
      case CONNECTING -> {
        if (state == READY) {
          enterConnecting(reason, "not reconnected"); // the transport does so by itself
        }
      }
      case IDLE -> {
        if (state == READY) {
          onDropped();
        } else if (state == CONNECTING) {
          fail(reason.isEmpty() ? "dropped while connecting" : reason);
        }
      }
      case TRANSIENT_FAILURE -> fail(reason);
      case SHUTDOWN -> {
        fail(reason.isEmpty() ? "shut down" : reason);
        retire();
      }
    }
  }

  private void enterConnecting(String reason, String ifLate) {
    enter(CONNECTING, reason);
    alarm.set(
        rules.connectTimeout,
        () -> fail(ifLate + " within " + ReasonText.of(rules.connectTimeout)));
  }

  private void onDropped() {
    briefConnections = time.nanoTime() - readySince < BRIEF_NANOS ? briefConnections + 1 : 0;
    if (briefConnections > MOST_BRIEF_CONNECTIONS) {
      fail("dropped as soon as it connects");
    } else {
      becomeIdle();
      requestRefresh();
    }
  }

  private void fail(String reason) {
    if (state == TRANSIENT_FAILURE) {
      reporter.report(TRANSIENT_FAILURE, reason); // the same attempt, so the back-off stands
      return;
    }
    enter(TRANSIENT_FAILURE, reason);
    if (!removed) {
      failures = Math.max(failures, failures + 1); // saturates
      Duration delay = rules.backoff.delay(failures, random);
      alarm.set(Collections.max(List.of(delay, SHORTEST_BACKOFF)), this::attempt);
    }
    requestRefresh();
  }

  private void requestRefresh() {
    if (!removed) {
      reporter.requestRefresh();
    }
  }

  private void enter(ConnectivityState next, String reason) {
    alarm.cancel();
    state = next;
    reporter.report(next, reason);
  }

  private void retire() {
    Connection old = connection;
    connection = null;
    inbox = null;
    if (old != null) {
      retired.add(old);
      if (!closed) {
        reporter.reportDraining(false); // only the old connection could have said so
      }
    }
    closeRetiredIfUnused();
  }

  private void closeRetiredIfUnused() {
    if (closed || reporter.inFlight() == 0) {
      retired.closeAll(server);
    }
  }

  /** Takes one connection's reports, for as long as that connection is the current one. */
  private final class Inbox implements Reporter {
    @Override
    public void report(ConnectivityState reported, String reason) {
      requireNonNull(reported, "state");
      requireNonNull(reason, "reason");
      ifCurrent(() -> onReport(reported, reason));
    }

    @Override
    public void reportDraining(boolean draining) {
      ifCurrent(() -> reporter.reportDraining(draining));
    }

    @Override
    public void requestRefresh() {
      ifCurrent(ConnectionWatch.this::requestRefresh);
    }

    @Override
    public void afterReports(Runnable task) {
      queue.execute(() -> reporter.afterReports(task));
    }

    @Override
    public int inFlight() {
      return reporter.inFlight();
    }

    private void ifCurrent(Runnable event) {
      submit(
          () -> {
            if (equals(inbox)) {
              event.run();
            }
          });
    }
  }
}
