package io.fairlead.support;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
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
  private final Queue<CompletableFuture<@Nullable Void>> waiters = new ArrayDeque<>(1);
  private final Runnable afterBurst;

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
   * within an event of this or any other queue, it does not wait, and acts as {@link #execute}.
   */
  public void executeAndWait(Runnable event) {
    requireNonNull(event);
    if (draining.get() != null) {
      execute(event);
      return;
    }
    var published = new CompletableFuture<@Nullable Void>();
    execute(
        () -> {
          waiters.add(published);
          event.run();
        });
    published.join();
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
    while (!waiters.isEmpty()) {
      waiters.remove().complete(null);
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
}
