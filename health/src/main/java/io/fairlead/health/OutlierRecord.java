package io.fairlead.health;

import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;

/**
 * One server's recent outcomes, as the call path counts them. Lock-free.
 *
 * <p>While a server has not failed lately, a success costs one striped increment and a read. The
 * counters are never reset, since that would lose racing calls: a sweep subtracts what it saw last.
 */
final class OutlierRecord {
  /** Stands for the start of a call that was not timed. */
  static final long UNTIMED = Long.MIN_VALUE;

  /** The share is an average over about this many calls. */
  private static final double MEMORY = 32;

  private static final double NEGLIGIBLE_SHARE = 1e-3;

  private final LongAdder successes = new LongAdder();
  private final AtomicLong failures = new AtomicLong();
  private final AtomicLong overloads = new AtomicLong();
  private final AtomicInteger run = new AtomicInteger();

  /** The recent share of failures, counting only runs that a success ended. A race loses a call. */
  private volatile double share;

  /** When the latest-started success started. It is kept only while {@link #isTroubled}. */
  private volatile long provenAt = UNTIMED;

  // Guarded by the pool's queue.
  private long sweptSuccesses;
  private long sweptFailures;
  private long sweptOverloads;

  /** One server's calls since the last sweep. */
  record Sample(long successes, long failures, long overloads) {
    long calls() {
      return successes + failures;
    }

    Sample plus(Sample other) {
      return new Sample(
          successes + other.successes, failures + other.failures, overloads + other.overloads);
    }

    double failureShare() {
      return failures == 0 ? 0 : (double) failures / (double) calls();
    }
  }

  /** Returns whether the server has failed lately, so that the times of its calls matter. */
  boolean isTroubled() {
    return run.get() != 0 || share != 0;
  }

  void countSuccess() {
    successes.increment();
  }

  /** Hears of a success on a troubled server, and returns the length of the run that it ends. */
  int endRun(long startedAt) {
    if (!startedBeforeLastSuccess(startedAt)) {
      provenAt = startedAt;
    }
    int ended = run.get() == 0 ? 0 : run.getAndSet(0);
    double kept = 1 - 1 / MEMORY;
    double next = (1 - (1 - share) * Math.pow(kept, ended)) * kept;
    share = next < NEGLIGIBLE_SHARE ? 0 : next;
    return ended;
  }

  /**
   * Counts a failure, and returns the length of the run that it belongs to. It returns 0 for a call
   * that started before one that has succeeded, as after a pause of the server.
   */
  int onFailure(long startedAt) {
    failures.incrementAndGet();
    return startedBeforeLastSuccess(startedAt) ? 0 : run.incrementAndGet();
  }

  private boolean startedBeforeLastSuccess(long startedAt) {
    long proven = provenAt;
    return proven != UNTIMED && startedAt != UNTIMED && startedAt - proven < 0;
  }

  void onOverload() {
    overloads.incrementAndGet();
  }

  int run() {
    return run.get();
  }

  double share() {
    return share;
  }

  boolean hasAnswered() {
    return successes.sum() > 0;
  }

  Sample takeSample() {
    var sample =
        new Sample(
            successes.sum() - sweptSuccesses,
            failures.get() - sweptFailures,
            overloads.get() - sweptOverloads);
    sweptSuccesses += sample.successes;
    sweptFailures += sample.failures;
    sweptOverloads += sample.overloads;
    return sample;
  }

  /** Forgets the failures that led to an ejection. */
  void startAfresh() {
    run.set(0);
    takeSample();
  }
}
