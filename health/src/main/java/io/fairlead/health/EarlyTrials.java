package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.HealthTracker;
import io.fairlead.Time.Alarm;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * Notices when ejection has stopped helping a pool, and gives the servers that are out an early
 * trial.
 *
 * <p>With no cap, a fault that all servers share ejects them all: a network blip, a request that
 * fails everywhere, or overload. They would then sit out their time although nothing is wrong with
 * them. A trial costs one call, so it is worth making on any of these signs:
 *
 * <ul>
 *   <li>Calls failed on several servers with no success in between, and one of them now answers.
 *   <li>Many servers hung together with one that was ejected, and they now answer.
 *   <li>Most of the servers that are left answer some calls and fail others, or have become three
 *       times slower.
 *   <li>The pool has no healthy server, and its calls fail or are refused.
 *   <li>The pool is down and gets no calls, because a group has failed over. Then only one server
 *       at a time is tried, ever more seldom, since those calls had somewhere better to go.
 * </ul>
 *
 * <p>The signs are read on a tick that runs only while a server is out. While none is, a success
 * costs two reads here.
 */
final class EarlyTrials {
  private static final Duration TICK = Duration.ofMillis(500);
  private static final int MOST_TICKS_BETWEEN_TRIALS = 4;
  private static final int LAST_SINGLE_TRIAL_TICK = 32;
  private static final int FEWEST_SETBACKS = 3;
  private static final double SETBACK_SHARE = 0.05;
  private static final int FEWEST_LATENCIES = 20;
  private static final int FEWEST_SLOW_ANSWERS = 3;
  private static final int SLOWDOWN = 3;
  private static final double SHARED_HANG_SHARE = 0.125;

  /** In a pool of up to this many, the loss of one server can be what slows the rest. */
  private static final int SMALL_POOL = 8;

  private final OutlierPool pool;
  private final Alarm ticker;

  /** Failures on any server since the last success on any. */
  private final AtomicInteger poolRun = new AtomicInteger();

  private final EventSlot recovery = new EventSlot();

  /** The counts of the current tick, or null while no server is out. */
  private volatile @Nullable Window window;

  // Guarded by the pool's queue.
  private double calmLatency;
  private boolean wasDistressed;
  private int ticksBetweenTrials = 1;
  private int ticksSinceTrial;
  private int ticksDown;
  private boolean recoveredThisTick;
  private boolean recoveryOwed;
  private @Nullable Span lastRun;

  /** The start times of the calls that overlapped a failed call of the same length. */
  record Span(long from, long to) {
    boolean contains(long time) {
      return time - from > 0 && time - to < 0;
    }
  }

  /** The windows in which one server was last counted, so that each counts it once. */
  static final class Stamps {
    volatile @Nullable Window active;
    volatile @Nullable Window troubled;
  }

  private static final class Window {
    final LongAdder successes = new LongAdder();
    final LongAdder latencyNanos = new LongAdder();
    final AtomicInteger setbacks = new AtomicInteger();
    final AtomicInteger activeServers = new AtomicInteger();
    final AtomicInteger troubledServers = new AtomicInteger();
    volatile boolean sawFailure;
  }

  EarlyTrials(OutlierPool pool) {
    this.pool = pool;
    this.ticker = Alarm.weak(pool.time, pool.queue);
  }

  /** Hears of a success that ended a run of {@code ownRun} failures on its server. */
  void onSuccess(Stamps server, long latencyNanos, int ownRun) {
    Window current = window;
    if (current != null) {
      countActive(server, current);
      current.successes.increment();
      current.latencyNanos.add(Math.max(0, latencyNanos));
    }
    int run = poolRun.get() == 0 ? 0 : poolRun.getAndSet(0);
    boolean sharedFault = ownRun > 0 && run > ownRun && run >= pool.rules().consecutiveFailures;
    if (sharedFault && current != null) {
      ControlQueue.hurry(() -> recovery.submit(pool.queue, this::onRecovery));
    }
  }

  /**
   * Hears of a failure. That of a trial is no sign, or each round of trials would cause the next.
   */
  void onFailure(boolean trial) {
    poolRun.updateAndGet(run -> Math.max(run, run + 1)); // saturates
    Window current = window;
    if (!trial && current != null && !current.sawFailure) {
      current.sawFailure = true;
    }
  }

  /**
   * Hears of a failure on a server that is in. It becomes a setback if the server answers again.
   */
  void onFailureWhileIn(Stamps server) {
    onFailure(/* trial= */ false);
    Window current = window;
    if (current != null) {
      countActive(server, current);
    }
  }

  /**
   * Hears that a server that is in, and alive, has failed {@code calls} or was too busy for them.
   * Failures count only once their server answers again. Until then it may be dead, and while dead
   * servers are being found, trials of the others would only lose more calls.
   */
  void onSetbacks(Stamps server, int calls) {
    Window current = window;
    if (current != null) {
      countActive(server, current);
      current.setbacks.addAndGet(calls);
      if (!current.equals(server.troubled)) {
        server.troubled = current;
        current.troubledServers.incrementAndGet();
      }
    }
  }

  private static void countActive(Stamps server, Window current) {
    if (!current.equals(server.active)) {
      server.active = current;
      current.activeServers.incrementAndGet();
    }
  }

  // ---- Everything below runs in the pool's queue.

  void onStandingChanged(OutlierWatch watch, boolean watching) {
    Window current = window;
    if (current == null && watching) {
      calmLatency = Double.POSITIVE_INFINITY;
      startTick();
    } else if (current != null && !watching && !pool.hasListed()) {
      stop();
    } else if (current != null
        && watch.standing() == OutlierWatch.Standing.OUT
        && current.equals(watch.stamps.troubled)) {
      // A server on its way out says nothing about those that are left.
      watch.stamps.troubled = null;
      watch.stamps.active = null;
      current.troubledServers.decrementAndGet();
      current.activeServers.decrementAndGet();
    }
  }

  /** Hears of an ejection for a run of failures, which the next tick compares with the others. */
  void onRun(Span lastFailure) {
    lastRun = lastFailure;
  }

  /** An early trial has paid off, so more are worth making. */
  void onEarlyReturn() {
    ticksBetweenTrials = 1;
  }

  private void onRecovery() {

    if (recoveredThisTick) {
      recoveryOwed = true;
    } else if (!pool.rules().capIsSet) {
      recoveredThisTick = true;
      pool.releaseAll();
      pool.forgetSamples();
    }
  }

  private void startTick() {
    window = new Window();
    ticker.set(TICK, this::tick);
  }

  private void stop() {
    window = null;
    ticker.cancel();
    wasDistressed = false;
    recoveredThisTick = false;
    recoveryOwed = false;
    lastRun = null;
    ticksBetweenTrials = 1;
  }

  private void tick() {
    Window ended = requireNonNull(window);
    if (pool.outCount() == 0 || pool.rules().capIsSet) {
      stop();
      return;
    }
    startTick();
    HealthTracker.Reporter any = pool.longestOut().reporter;
    // A policy that keeps to one server never finds the good one by failing open.
    boolean failsOpenInVain = any.isPoolDown() && ended.sawFailure;
    boolean distressed = isStruggling(ended) || failsOpenInVain;
    boolean due = ++ticksSinceTrial >= ticksBetweenTrials;
    ticksDown = ended.successes.sum() > 0 ? 0 : ticksDown + 1;
    // One more round of trials runs when the trouble ends, since the last may have been too early.
    if (recoveryOwed
        || wasSharedHang()
        || any.isPoolRefusing()
        || (distressed ? due : wasDistressed)) {
      ticksSinceTrial = 0;
      ticksBetweenTrials =
          distressed ? Math.min(MOST_TICKS_BETWEEN_TRIALS, 2 * ticksBetweenTrials) : 1;
      pool.releaseAll();
    } else if (any.isPoolDown() && !distressed && isTimeToTryOne()) {
      pool.longestOut().release();
    }
    wasDistressed = distressed;
    recoveredThisTick = false;
    recoveryOwed = false;
    lastRun = null;
  }

  /** A hang shows only in timeouts, which may come after it has ended. */
  private boolean wasSharedHang() {
    Span span = lastRun;
    if (span == null) {
      return false;
    }
    List<OutlierWatch> listed = pool.listed();
    long recovered = listed.stream().filter(watch -> watch.hasRecoveredFrom(span)).count();
    return recovered >= 2 && (double) recovered >= SHARED_HANG_SHARE * listed.size();
  }

  /**
   * One server is tried after 1, 2, 4, 8 and 16 seconds. By then the ejections themselves are
   * running out.
   */
  private boolean isTimeToTryOne() {
    return ticksDown > 1 && ticksDown <= LAST_SINGLE_TRIAL_TICK && Integer.bitCount(ticksDown) == 1;
  }

  private boolean isStruggling(Window ended) {
    long successes = ended.successes.sum();
    int setbacks = ended.setbacks.get();
    double totalLatency = (double) ended.latencyNanos.sum();
    if (successes >= FEWEST_LATENCIES) {
      calmLatency = Math.min(calmLatency, totalLatency / (double) successes);
    }
    // Callers who wait for slow answers make few calls. A few count if they are that much slower.
    boolean slowed =
        successes >= FEWEST_SLOW_ANSWERS
            && totalLatency
                > SLOWDOWN * calmLatency * (double) Math.max(successes, FEWEST_LATENCIES)
            && (pool.outCount() > 1 || pool.listed().size() <= SMALL_POOL);
    return slowed
        || (setbacks >= FEWEST_SETBACKS
            && setbacks >= SETBACK_SHARE * (double) (setbacks + successes)
            && 2 * ended.troubledServers.get() > ended.activeServers.get());
  }
}
