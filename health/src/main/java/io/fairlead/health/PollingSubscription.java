package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.Callable;

/**
 * Repeats a blocking look-up for one subscriber.
 *
 * <p>One queue guards all state, and look-ups run outside it. There is one alarm: while a look-up
 * is awaited it is that look-up's timeout, and otherwise it is the wait for the next. A look-up
 * that has timed out cannot be interrupted, and may still answer. Look-ups are therefore numbered,
 * and a late answer is used unless a newer one has come first.
 */
final class PollingSubscription<S extends Server> implements ServerSource.Subscription {
  private static final Duration TIMEOUT = Duration.ofSeconds(30);
  private static final int MOST_THREADS = 4;
  private static final long NONE = 0;

  private final ControlQueue queue = new ControlQueue(() -> {});
  private final Callable<Answer<S>> supplier;
  private final PollSchedule schedule;
  private final ServerSource.Sink<S> sink;
  private final Time time;
  private final Alarm alarm;

  private long started;
  private long awaited = NONE;
  private long newestAnswered = NONE;
  private int threads;
  private boolean refreshWanted;
  private boolean closed;

  /** A list of servers, and how long to wait before asking again. */
  record Answer<S>(List<S> servers, Duration interval) {
    static <S> Answer<S> of(Collection<? extends S> servers, Duration interval) {
      return new Answer<>(
          new ArrayList<>(requireNonNull(servers, "the supplier returned null")),
          Checks.positive("interval", interval));
    }
  }

  private PollingSubscription(
      Callable<Answer<S>> supplier, PollSchedule schedule, ServerSource.Sink<S> sink, Time time) {
    this.supplier = supplier;
    this.schedule = schedule;
    this.sink = requireNonNull(sink, "sink");
    this.time = requireNonNull(time, "time");
    this.alarm = new Alarm(time, queue);
  }

  static <S extends Server> PollingSubscription<S> start(
      Callable<Answer<S>> supplier, PollSchedule schedule, ServerSource.Sink<S> sink, Time time) {
    var poller = new PollingSubscription<S>(supplier, schedule, sink, time);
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
      Answer<S> answer = supplier.call();
      queue.execute(() -> onAnswer(number, answer));
    } catch (Throwable t) {
      queue.execute(() -> onThrown(number, t));
    }
  }

  private void poll() {
    long number = ++started;
    awaited = number;
    refreshWanted = false;
    schedule.onStart(time.nanoTime());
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

  private void onAnswer(long number, Answer<S> answer) {
    threads--;
    if (closed || number < newestAnswered) {
      return;
    }
    newestAnswered = number;
    if (number == awaited) {
      schedule.onAnswer(time.nanoTime(), answer.interval);
      endPoll();
    }
    sink.update(answer.servers);
  }

  private void onThrown(long number, Throwable error) {
    threads--;
    if (!closed && number == awaited) {
      fail(error);
    }
  }

  private void fail(Throwable error) {
    schedule.onFailure(time.nanoTime());
    endPoll();
    sink.reportError(error);
  }

  private void endPoll() {
    awaited = NONE;
    scheduleNext();
  }

  private void scheduleNext() {
    alarm.set(schedule.untilNext(time.nanoTime(), refreshWanted), this::poll);
  }
}
