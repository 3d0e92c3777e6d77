package io.fairlead.support;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs events one at a time and in order, on the threads that submit them. State that only events
 * touch needs no other guard, and events may submit further events. Thread-safe.
 *
 * <p>A queue that has a worker also protects threads that are {@linkplain #hurry in a hurry}. Such
 * a thread runs only a few cheap events, and leaves {@linkplain #executeCostly costly} ones to the
 * worker.
 */
public final class ControlQueue implements Executor {
  /*
   * Design note.
   *
   * What it guarantees: events never overlap, none is left behind, and a submitter never waits for
   * another thread unless it asks to.
   *
   * How: a submitter adds its event and then tries to become the owner. The owner runs events until
   * the queue is empty, which is one "burst", and then runs `afterBurst` once for all of them. It
   * gives up ownership and looks at the queue once more, because a submitter that found the queue
   * owned has relied on the owner. An owner that stops early, for whatever reason, gives up ownership
   * in the same way and asks the worker to carry on. Giving up ownership is a single field write,
   * so not even a StackOverflowError can prevent it.
   *
   * Adding an event is one atomic step too. The quicker single-consumer queues take two, and an
   * overflow between them would hide every later event for good.
   *
   * Why not a lock: the thread that ends a call would then wait for a rebuild. Why not a thread for
   * each queue: a process may have thousands of queues, and tests on fake time need each effect to
   * be complete when the call that caused it returns.
   *
   * A thread that owns any queue never waits for another queue. So the listeners of two balancers
   * can call each other without deadlock.
   */

  private static final Logger logger = LoggerFactory.getLogger(ControlQueue.class);
  private static final ThreadLocal<ThreadState> threads = ThreadLocal.withInitial(ThreadState::new);
  private static final AtomicIntegerFieldUpdater<ControlQueue> OWNED =
      AtomicIntegerFieldUpdater.newUpdater(ControlQueue.class, "owned");

  /** Ends a burst even under an endless flood, so that its effects are published. */
  private static final int LONGEST_BURST = 1 << 20;

  // How many events a thread runs before it leaves the rest to the worker.
  private static final long HURRIED_SHARE = 64;
  private static final long ORDINARY_SHARE = 4096;
  private static final long WAITING_SHARE = LONGEST_BURST;
  private static final long WORKER_SHARE = Long.MAX_VALUE;

  /** About 16 KB of stack when compiled, which is enough for a rebuild and its logging. */
  private static final int STACK_FRAMES_NEEDED = 500;

  private final Queue<Runnable> events = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean workerAsked = new AtomicBoolean();
  private final Runnable afterBurst;
  private final @Nullable Executor worker;
  private volatile int owned;

  /** The callers that are waiting for the current burst. */
  private final Queue<Ticket> waiters = new ArrayDeque<>(1);

  /** {@code executeAndWait} cannot block inside an event, so the outer caller waits for these. */
  private final List<Ticket> deferred = new ArrayList<>();

  /** Triggers that were run again after their event had joined the current burst. */
  private final Queue<Trigger> repeats = new ArrayDeque<>(1);

  /**
   * Creates an idle queue with no worker, in which whoever finds it idle runs every event.
   *
   * @param afterBurst runs in the queue whenever it has run out of events: the place to publish
   *     their joint effect once. It may also run when there were none
   */
  public ControlQueue(Runnable afterBurst) {
    this.afterBurst = requireNonNull(afterBurst);
    this.worker = null;
  }

  /**
   * Creates an idle queue that leaves long work to {@code worker}, which is usually {@code
   * time::offload}.
   */
  public ControlQueue(Runnable afterBurst, Executor worker) {
    this.afterBurst = requireNonNull(afterBurst);
    this.worker = requireNonNull(worker);
  }

  /**
   * Runs {@code task} with this thread marked as in a hurry, as a timer's thread and one that ends
   * a call are. Every queue with a worker then keeps long work off the thread.
   */
  public static void hurry(Runnable task) {
    ThreadState thread = threads.get();
    boolean wasHurried = thread.hurried;
    thread.hurried = true;
    try {
      task.run();
    } finally {
      thread.hurried = wasHurried;
    }
  }

  /** Returns whether this thread is {@linkplain #hurry in a hurry}. */
  public static boolean isHurried() {
    return threads.get().hurried;
  }

  /**
   * Runs {@code task} and logs what it throws. It never throws, even if logging does, so it also
   * suits a log statement that must not cut an event short.
   */
  public static void guard(Runnable task) {
    try {
      task.run();
    } catch (Throwable t) {
      try {
        logger.error("An event or a callback failed", t);
      } catch (Throwable loggingFailed) {
        // There is nowhere left to report it.
      }
    }
  }

  /**
   * Runs {@code event} now if the queue is idle, and otherwise leaves it to the thread that is
   * draining. Never waits for that thread. What an event throws is logged.
   */
  @Override
  public void execute(Runnable event) {
    events.add(requireNonNull(event));
    drainIfIdle(ORDINARY_SHARE);
  }

  /**
   * Acts as {@link #execute} does, but {@code event} never runs on a thread that is in a hurry, if
   * the queue has a worker. Later events wait behind it.
   */
  public void executeCostly(Runnable event) {
    execute(new Costly(requireNonNull(event)));
  }

  /**
   * Runs {@code event}, and returns once the burst it belongs to has been published. Called from
   * within an event of this or any other queue, it returns at once, and whoever is waiting for that
   * event waits for this one too.
   */
  public void executeAndWait(Runnable event) {
    var ticket = new Ticket();
    Runnable awaited = awaited(ticket, event);
    ThreadState thread = threads.get();
    ControlQueue outer = thread.draining;
    if (outer != null) {
      events.add(thread.hurried ? awaited : new Costly(awaited));
      drainIfIdle(WAITING_SHARE);
      outer.deferred.add(ticket);
      return;
    }
    events.add(new Costly(awaited));
    drainUnhurried(WAITING_SHARE);
    var done = new CompletableFuture<@Nullable Void>();
    follow(ticket, () -> done.complete(null));
    done.join();
  }

  /**
   * Runs {@code event}, and then {@code task} at the moment when {@link #executeAndWait} would have
   * returned. Never waits.
   */
  public void afterConsequences(Runnable event, Runnable task) {
    requireNonNull(task);
    var ticket = new Ticket();
    follow(ticket, task);
    execute(awaited(ticket, event));
  }

  /** Runs {@code task} once {@code ticket}, and every wait that it gave rise to, has ended. */
  private static void follow(Ticket ticket, Runnable task) {
    follow(ticket, ConcurrentHashMap.newKeySet(), new AtomicInteger(1), task);
  }

  @SuppressWarnings("FutureReturnValueIgnored") // a ticket never fails, and the task is guarded
  private static void follow(Ticket ticket, Set<Ticket> seen, AtomicInteger open, Runnable task) {
    ticket.published.thenAccept(
        nestedWaits -> {
          for (Ticket next : nestedWaits) {
            // A ticket may be among its own burst's consequences, so each is followed only once.
            if (seen.add(next)) {
              open.incrementAndGet();
              follow(next, seen, open, task);
            }
          }
          if (open.decrementAndGet() == 0) {
            guard(task);
          }
        });
  }

  private Runnable awaited(Ticket ticket, Runnable event) {
    requireNonNull(event);
    return () -> {
      waiters.add(ticket);
      event.run();
    };
  }

  /**
   * Returns a trigger that {@linkplain #execute executes} {@code event}, for requests that may come
   * faster than they can be met. However often it is run, the queue holds the event once, and each
   * request is met by a run that follows all events submitted before it.
   */
  public Runnable coalescing(Runnable event) {
    return new Trigger(requireNonNull(event));
  }

  private void drainUnhurried(long share) {
    ThreadState thread = threads.get();
    boolean wasHurried = thread.hurried;
    thread.hurried = false;
    try {
      drainIfIdle(share);
    } finally {
      thread.hurried = wasHurried;
    }
  }

  private void drainIfIdle(long share) {
    long left = worker == null ? WORKER_SHARE : isHurried() ? HURRIED_SHARE : share;
    while (left > 0 && owned == 0 && !events.isEmpty() && OWNED.compareAndSet(this, 0, 1)) {
      long allowed = left;
      left = 0; // stays 0 if the burst is cut short by an Error
      try {
        left = runBurstAsOwner(allowed);
      } finally {
        owned = 0;
        if (left == 0) {
          askWorker();
        }
      }
    }
  }

  private void askWorker() {
    if (worker == null || events.isEmpty() || !workerAsked.compareAndSet(false, true)) {
      return;
    }
    try {
      worker.execute(this::work);
    } catch (RuntimeException | OutOfMemoryError noThread) {
      work(); // a late call is better than a queue that nobody drains
    } catch (Error noStack) {
      // Where the JVM is linking a lambda, it reports an overflow as an InternalError.
      workerAsked.set(false); // the next submitter asks again
    }
  }

  private void work() {
    workerAsked.set(false);
    // An inline worker, as on fake time, is on the very stack that may have been too short. The
    // next submitter then runs the events.
    if (threads.get().draining != null || hasStackToSpare()) {
      drainUnhurried(WORKER_SHARE);
    }
  }

  /** Runs at most {@code allowed} events, and returns how many more this thread may run. */
  private long runBurstAsOwner(long allowed) {
    ThreadState thread = threads.get();
    ControlQueue outer = thread.draining;
    boolean sparesThread = worker != null && thread.hurried;
    if (sparesThread && outer == null && !hasStackToSpare()) {
      return 0;
    }
    // Events and listeners did not ask for the caller's interrupt, which would fail their I/O.
    boolean interrupted = Thread.interrupted();
    thread.draining = this;
    try {
      return runBurst(allowed, sparesThread);
    } finally {
      thread.draining = outer;
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private long runBurst(long allowed, boolean sparesThread) {
    long left = allowed;
    for (int ran = 0; left > 0 && ran < LONGEST_BURST; ran++) {
      Runnable event = events.peek();
      if (event == null) {
        break;
      } else if (sparesThread && event instanceof Costly) {
        left = 0;
      } else {
        left--;
        events.remove();
        guard(event);
      }
    }
    guard(afterBurst);
    List<Ticket> nestedWaits = List.copyOf(deferred);
    deferred.clear();
    while (!waiters.isEmpty()) {
      waiters.remove().published.complete(nestedWaits);
    }
    // Repeats join only now, or a flood of requests would keep this burst from ending.
    while (!repeats.isEmpty()) {
      repeats.remove().submit();
    }
    return left;
  }

  /**
   * A call that ends in a StackOverflowError has little stack, and would leave events half done.
   */
  private static boolean hasStackToSpare() {
    try {
      return descend(STACK_FRAMES_NEEDED) > 0;
    } catch (StackOverflowError e) {
      return false;
    }
  }

  private static int descend(int frames) {
    return frames == 0 ? 1 : descend(frames - 1) + 1;
  }

  private static final class ThreadState {
    @Nullable ControlQueue draining;
    boolean hurried;
  }

  private record Costly(Runnable event) implements Runnable {
    @Override
    public void run() {
      event.run();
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
            guard(event);
            if (owed.decrementAndGet() != 0) {
              repeats.add(this);
            }
          });
    }
  }

  /**
   * Completes when the event's burst is published, with the nested waits that the caller must also
   * await.
   */
  private static final class Ticket {
    final CompletableFuture<List<Ticket>> published = new CompletableFuture<>();
  }
}
