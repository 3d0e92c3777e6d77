package io.fairlead.support;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import org.jctools.queues.MessagePassingQueue;
import org.jctools.queues.atomic.MpscLinkedAtomicQueue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs events one at a time, in order, on the threads that submit them. Whoever finds the queue
 * idle drains it, so it needs no thread and no lock, and events may submit further events. State
 * that only events touch needs no other guard. Thread-safe.
 */
public final class ControlQueue implements Executor {
  /*
   * A submitter queues its event and then raises `signals`. The thread that raises it from zero owns
   * the queue until it brings it back to zero, and subtracts only the signals it read before it
   * last found the queue empty, so no event is left behind. A submitter that stalls half-way through
   * queueing hides later events from the owner; the owner does not spin for it, because that
   * submitter's own signal is still to come.
   *
   * A thread that is draining any queue never waits for another. That is what lets two balancers'
   * listeners call each other without deadlock.
   */

  private static final Logger logger = LoggerFactory.getLogger(ControlQueue.class);
  private static final ThreadLocal<@Nullable ControlQueue> draining = new ThreadLocal<>();

  /** Ends a burst even under an endless flood, so that its effects are published. */
  private static final int LONGEST_BURST = 1 << 20;

  private final MessagePassingQueue<Runnable> events = new MpscLinkedAtomicQueue<>();
  private final AtomicInteger signals = new AtomicInteger();
  private final Runnable afterBurst;

  /** Callers waiting for the current burst. */
  private final Queue<Ticket> waiters = new ArrayDeque<>(1);

  /** Waits that the current burst's events could not make, and that its callers make for them. */
  private final List<Ticket> deferred = new ArrayList<>();

  /** Triggers that were run again after their event had joined the current burst. */
  private final Queue<Trigger> repeats = new ArrayDeque<>(1);

  /**
   * Creates an idle queue.
   *
   * @param afterBurst runs in the queue whenever it has run out of events: the place to publish
   *     their joint effect once. It may also run when there were none
   */
  public ControlQueue(Runnable afterBurst) {
    this.afterBurst = requireNonNull(afterBurst);
  }

  /**
   * Runs {@code event} now if the queue is idle, and otherwise leaves it to the thread that is
   * draining. Never waits for that thread. What an event throws is logged.
   */
  @Override
  public void execute(Runnable event) {
    events.offer(requireNonNull(event));
    if (signals.getAndIncrement() == 0) {
      drain();
    }
  }

  /**
   * Runs {@code event}, and returns once the burst it belongs to has been published. Called from
   * within an event of this or any other queue, it returns at once, and whoever is waiting for that
   * event waits for this one too.
   */
  public void executeAndWait(Runnable event) {
    requireNonNull(event);
    var ticket = new Ticket();
    ControlQueue outer = draining.get();
    execute(
        () -> {
          waiters.add(ticket);
          event.run();
        });
    if (outer != null) {
      outer.deferred.add(ticket);
      return;
    }
    // A ticket may be among its own burst's consequences, so each is followed only once.
    var seen = new HashSet<Ticket>();
    var tickets = new ArrayDeque<>(List.of(ticket));
    while (!tickets.isEmpty()) {
      tickets.remove().published.join().stream().filter(seen::add).forEach(tickets::add);
    }
  }

  /**
   * Returns a trigger that {@linkplain #execute executes} {@code event}, for requests that may come
   * faster than they can be met. However often it is run, the queue holds the event once, and each
   * request is met by a run that follows all events submitted before it.
   */
  public Runnable coalescing(Runnable event) {
    return new Trigger(requireNonNull(event));
  }

  private void drain() {
    ControlQueue outer = draining.get();
    draining.set(this);
    try {
      int seen;
      do {
        seen = signals.get();
      } while (!runBurst() || signals.addAndGet(-seen) != 0);
    } finally {
      draining.set(outer);
    }
  }

  /** Runs and publishes a burst, and returns whether it emptied the queue. */
  private boolean runBurst() {
    int ran = 0;
    for (Runnable event; ran < LONGEST_BURST && (event = events.relaxedPoll()) != null; ran++) {
      runLogged(event);
    }
    runLogged(afterBurst);
    List<Ticket> consequences = List.copyOf(deferred);
    deferred.clear();
    while (!waiters.isEmpty()) {
      waiters.remove().published.complete(consequences);
    }
    // Not sooner, or a flood of requests would keep this burst from ending.
    while (!repeats.isEmpty()) {
      repeats.remove().submit();
    }
    return ran < LONGEST_BURST;
  }

  private static void runLogged(Runnable event) {
    try {
      event.run();
    } catch (Throwable t) {
      logger.error("A control event failed", t);
    }
  }

  private final class Trigger implements Runnable {
    /** The runs that are owed: the one that is queued, and at most one more. */
    private final AtomicInteger owed = new AtomicInteger();

    private final Runnable event;

    Trigger(Runnable event) {
      this.event = event;
    }

    @Override
    public void run() {
      if (owed.getAndUpdate(runs -> Math.min(runs + 1, 2)) == 0) {
        submit();
      }
    }

    void submit() {
      execute(
          () -> {
            runLogged(event);
            if (owed.decrementAndGet() != 0) {
              repeats.add(this);
            }
          });
    }
  }

  /** One wait, which ends with the further waits that its burst gave rise to. */
  private static final class Ticket {
    final CompletableFuture<List<Ticket>> published = new CompletableFuture<>();
  }
}
