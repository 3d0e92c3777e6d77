package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Backoff;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.ControlQueue;
import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;

/**
 * Repeats a blocking look-up for one subscriber. One queue guards all state; the one alarm is the
 * awaited look-up's timeout, or else the wait for the next. Look-ups are numbered, so that one
 * which answers late is still used unless a newer one has answered first.
 */
final class PollingSubscription<S extends Server> implements ServerSource.Subscription {
  private static final Duration TIMEOUT = Duration.ofSeconds(30);
  private static final Duration SOONEST_REFRESH = Duration.ofSeconds(5);
  private static final Duration FIRST_RETRY = Duration.ofSeconds(1);
  private static final int MOST_THREADS = 4;
  private static final long NONE = 0;

  private final ControlQueue queue = new ControlQueue(() -> {});
  private final Callable<? extends Collection<? extends S>> supplier;
  private final Duration interval;
  private final Backoff backoff;
  private final ServerSource.Sink<S> sink;
  private final Time time;
  private final Alarm alarm;

  private long started;
  private long awaited = NONE;
  private long newestAnswered = NONE;
  private long lastEndNanos;
  private int threads;
  private int failures;
  private boolean refreshWanted;
  private boolean closed;

  private PollingSubscription(
      Callable<? extends Collection<? extends S>> supplier,
      Duration interval,
      ServerSource.Sink<S> sink,
      Time time) {
    this.supplier = supplier;
    this.interval = interval;
    this.backoff =
        Backoff.exponential(Collections.min(List.of(FIRST_RETRY, interval)), 1.6, interval)
            .withJitter(0);
    this.sink = requireNonNull(sink, "sink");
    this.time = requireNonNull(time, "time");
    this.alarm = new Alarm(time, queue);
  }

  static <S extends Server> PollingSubscription<S> start(
      Callable<? extends Collection<? extends S>> supplier,
      Duration interval,
      ServerSource.Sink<S> sink,
      Time time) {
    var poller = new PollingSubscription<S>(supplier, interval, sink, time);
    poller.queue.execute(poller::poll);
    return poller;
  }

  @Override
  public void refresh() {
    queue.execute(
        () -> {
          if (!closed && !refreshWanted) {
            refreshWanted = true;
            if (awaited == NONE) {
              scheduleNext();
            }
          }
        });
  }

  @Override
  public void close() {
    queue.execute(
        () -> {
          closed = true;
          alarm.cancel();
        });
  }

  /** Runs in offloaded work. Everything else runs in the queue. */
  private void lookUp(long number) {
    try {
      var servers = new ArrayList<S>(requireNonNull(supplier.call(), "the supplier returned null"));
      queue.execute(() -> onAnswer(number, servers));
    } catch (Throwable t) {
      queue.execute(() -> onThrown(number, t));
    }
  }

  private void poll() {
    long number = ++started;
    awaited = number;
    refreshWanted = false;
    alarm.set(TIMEOUT, () -> fail(Futures.timedOut("The look-up of servers", TIMEOUT)));
    if (threads < MOST_THREADS) {
      threads++;
      try {
        time.offload(() -> lookUp(number));
      } catch (Throwable t) {
        onThrown(number, t);
      }
    }
  }

  private void onAnswer(long number, List<S> servers) {
    threads--;
    if (closed || number < newestAnswered) {
      return;
    }
    newestAnswered = number;
    if (number == awaited) {
      failures = 0;
      endPoll();
    }
    sink.update(servers);
  }

  private void onThrown(long number, Throwable error) {
    threads--;
    if (!closed && number == awaited) {
      fail(error);
    }
  }

  private void fail(Throwable error) {
    failures = Math.max(failures, failures + 1); // saturates
    endPoll();
    sink.reportError(error);
  }

  private void endPoll() {
    awaited = NONE;
    lastEndNanos = time.nanoTime();
    scheduleNext();
  }

  private void scheduleNext() {
    Duration wait = interval;
    if (failures > 0) {
      wait = backoff.delay(failures, Randomness.unseeded()); // no jitter, so nothing is random
    } else if (refreshWanted) {
      wait = Collections.min(List.of(SOONEST_REFRESH, interval));
    }
    alarm.set(
        Duration.ofNanos(Math.max(0, wait.toNanos() - (time.nanoTime() - lastEndNanos))),
        this::poll);
  }
}
