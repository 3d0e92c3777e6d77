package io.fairlead.picker.internal.adaptive;

import io.fairlead.Pool;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Time;

/**
 * What is normal in one pool under {@link Adaptive}, as moving averages over its calls. A latency
 * in "bits" is the base-2 logarithm of its nanoseconds.
 */
final class PoolProfile {
  /** Evidence this old is dropped, so that a client that makes few calls still sees a recovery. */
  static final long FORGET_NANOS = 120_000_000_000L;

  /** An answer is news for this many latencies. After that, a server with calls open is overdue. */
  static final float NEWS_LATENCIES = 2;

  /** The calls for each server after which a passing doubt about one of them is dropped. */
  private static final float SHORT_WAIT_ROUNDS = 10;

  /** The latencies that one open call costs in a pool that queues, when calls are few. */
  private static final float CALL_COST = 2;

  /** Latency that rises by this many bits for each standard deviation of load is queueing. */
  private static final float QUEUEING_BITS = 0.12f;

  /** How far a pool is taken to queue even where load has shown no effect on latency. */
  private static final float LEAST_QUEUEING = 0.2f;

  /** The failure rate that even a flawless pool is taken to have. */
  private static final float LEAST_FAILURE_RATE = 1e-4f;

  final TrialSchedule trials = new TrialSchedule(this);
  final FreedServers freed = new FreedServers();
  final MeterKind<AdaptiveMeter> meters =
      MeterKind.create(member -> new AdaptiveMeter(this, member));
  final boolean timed;
  private final Time time;

  // Set by each build.
  int builds;
  int size;
  float leastWeight;
  float meanWeight;

  /** The calls for which a passing doubt about a server is held. */
  long shortWait;

  /**
   * Answered calls so far. Most waits are counted in these, so that they suit any rate of calls.
   */
  long calls;

  /** The time of the last sample, which picks use so that they need not read the clock. */
  long sampledAt;

  /** The typical latency, on whatever server. */
  float bits;

  /** Calls a nanosecond at that latency, one after another; 0 before any is known. */
  float pace;

  /** The typical latency when the pool was last calm. */
  float calmNanos;

  /** How far recent latency lies above the calm latency, as a multiple of it. */
  float congestion;

  /** The latency of a typical server's quickest answers. */
  float quickestNanos;

  /** The variance of a server's latencies about its own estimate, in bits squared. */
  float noise = LatencyEstimate.PRIOR_VARIANCE / 2;

  /** The calls that are usually open on a server of the mean weight. */
  float load;

  /** How clearly load raises latency, up to 1. */
  float queueing = 1;

  /** The latencies that one more open call costs such a server. */
  float callCost = CALL_COST;

  /** The failure rate that marks a bad server: on a log scale, midway from a good one's to 100%. */
  float suspectRate = (float) Math.sqrt(LEAST_FAILURE_RATE);

  private float samples;
  private float recentBits;
  private float calmBits;
  private float quickestBits;
  private float bitsPerLoad = 2 * QUEUEING_BITS;
  private float failureBits = FastLog2.log(LEAST_FAILURE_RATE);

  PoolProfile(Pool pool) {
    this.time = pool.time();
    this.timed = pool.timed();
  }

  void onBuild(int size, float leastWeight, float meanWeight) {
    this.builds++;
    this.size = size;
    this.leastWeight = leastWeight;
    this.meanWeight = meanWeight;
    this.shortWait = (long) (SHORT_WAIT_ROUNDS * size);
  }

  /** Returns the time, which stands still on a balancer that must read no clock. */
  long now() {
    return timed ? time.nanoTime() : 0;
  }

  boolean hasLatency() {
    return samples > 0;
  }

  /** Hears that a server has answered {@code count} calls, and how often it fails alone. */
  void onAnswers(int count, float failureRate) {
    calls += count;
    trials.onAnswers(count, congestion);
    // A mean of logarithms stays near the best servers' rate, where a plain mean would not.
    failureBits =
        Averages.toward(
            failureBits, FastLog2.log(failureRate + LEAST_FAILURE_RATE), Averages.USUAL);
    suspectRate = FastLog2.exp(failureBits / 2);
  }

  void onLatency(float sample, float serversQuickest) {
    float count = FastLog2.min(samples + 1, 1 / Averages.USUAL);
    float gain = bits == 0 ? 1 : 1 / count;
    bits = withSample(bits, sample, gain);
    quickestBits = withSample(quickestBits, serversQuickest, gain);
    recentBits = withSample(recentBits, sample, FastLog2.max(gain, Averages.RECENT));
    // A lasting rise becomes the new calm, but slowly while it may be due to a benched server.
    float creep = trials.isOpen() ? Averages.LONG_RUN : Averages.LONG_RUN * Averages.RECENT;
    boolean settled = gain < Averages.RECENT;
    calmBits = settled ? FastLog2.min(bits, calmBits + creep) : bits;
    samples = count;

    pace = FastLog2.exp(-bits);
    calmNanos = FastLog2.exp(calmBits);
    quickestNanos = FastLog2.exp(quickestBits);
    congestion = FastLog2.max(0, FastLog2.exp(recentBits - calmBits) - 1);
  }

  /** A sample that races with the first may be counted second, and must not be averaged with 0. */
  private static float withSample(float average, float sample, float gain) {
    return average == 0 ? sample : Averages.toward(average, sample, gain);
  }

  /**
   * Hears by how many bits a success missed its server's estimate, and the load that it left there.
   * A regression of one on the other tells a pool that queues from one that has workers to spare.
   */
  void onSurprise(float surprise, float serverLoad) {
    float limit = LatencyEstimate.OUTLIER_SIGMAS * (float) Math.sqrt(noise);
    float bounded = FastLog2.clamp(surprise, -limit, limit);
    float gain = FastLog2.max(Averages.USUAL, 1 / (samples + 1));
    noise = FastLog2.max(Averages.LONG_RUN, Averages.toward(noise, bounded * bounded, gain));

    // The count of open calls varies by about its square root, so one call matters less among many.
    float perDeviation = 1 / (float) Math.sqrt(1 + load);
    float deviations = (serverLoad - load) * perDeviation;
    float error = surprise - bitsPerLoad * deviations;
    float step = Averages.USUAL * error * deviations / (1 + deviations * deviations);
    bitsPerLoad = FastLog2.clamp(bitsPerLoad + step, -2 * QUEUEING_BITS, 2 * QUEUEING_BITS);
    load = Averages.toward(load, FastLog2.max(Averages.LONG_RUN, serverLoad), gain);
    queueing = FastLog2.clamp(bitsPerLoad / QUEUEING_BITS, LEAST_QUEUEING, 1);
    callCost = CALL_COST * perDeviation * queueing;
  }
}
