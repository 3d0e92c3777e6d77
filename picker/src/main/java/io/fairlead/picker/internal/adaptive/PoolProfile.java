package io.fairlead.picker.internal.adaptive;

import io.fairlead.Pool;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Time;
import org.jspecify.annotations.Nullable;

/** What is normal in one pool under {@link Adaptive}, as moving averages. Latencies are in bits. */
final class PoolProfile {
  /** Calls closer together than this are sampled, so that threads seldom share a write. */
  private static final long REPORT_GAP_NANOS = 5_000;

  private static final float LATENCY_GAIN = 0.01f;

  private static final float NOISE_GAIN = 0.01f;
  private static final float ECHO_GAIN = 0.03f;
  private static final float LOAD_GAIN = 0.02f;
  private static final float BACKGROUND_RISE = 0.006f;
  private static final float BACKGROUND_FALL = 0.01f;

  private static final float RECENT_GAIN = 0.05f;
  private static final float CALM_RISE = 0.001f;
  private static final float CALM_FALL = 0.01f;
  private static final int SETTLING_SAMPLES = 20;

  /** Latency may be this many bits above its calm level before that counts as congestion. */
  private static final float CONGESTED = 0.5f;

  /** Times the square of congestion, how much sooner avoided servers are tried again. */
  private static final float URGENCY = 7f;

  // Floors, which keep a logarithm finite and an average out of the slow subnormal range.
  private static final float LEAST_SHARE = 1e-4f;
  private static final float LEAST_BITS = 1e-3f;

  /** A lead this small wins no pick. */
  private static final float NO_LEAD = 0.05f;

  private static final float SLIGHT_LEAD = NO_LEAD + 0.01f;

  final ProbeBudget probes = new ProbeBudget();
  final MeterKind<AdaptiveMeter> meters =
      MeterKind.create(member -> new AdaptiveMeter(this, member));
  private final Time time;
  private final boolean timed;

  /** The number of available servers. */
  int size;

  /** Successes so far, by which estimates age. Under congestion each counts as several. */
  long calls;

  /** The mean latency of recent successes, on whatever server. */
  float latency;

  /** Calls a nanosecond at that latency, one after another; 0 before any is known. */
  float pace;

  /** The bits by which latency has lately climbed, a sign that avoided servers are needed. */
  float congestion;

  /** The variance of a server's latencies about its own level. */
  float noise = 0.5f;

  /** How much of a fresh sample's excess the next call to that server has tended to repeat. */
  float echo = 0.3f;

  /** The load, in bits, that recent calls met. */
  float load;

  /** The share of calls that even the good servers fail. */
  float backgroundFailures;

  /** {@link FailureRecord#byChance} of that share. */
  float failuresByChance;

  /** The server that last made room by finishing a call. */
  @Nullable AdaptiveMeter lastFreed;

  private long samples;
  private long sampledAt;
  private float recentLatency;
  private float calmLatency;
  private float background = FastLog2.log(LEAST_SHARE);
  private float lead = NO_LEAD;

  PoolProfile(Pool pool) {
    this.time = pool.time();
    this.timed = pool.timed();
  }

  /** Returns the time, which stands still on a balancer that must read no clock. */
  long now() {
    return timed ? time.nanoTime() : 0;
  }

  boolean hasLatency() {
    return samples > 0;
  }

  boolean wantsSample(long now) {
    return samples == 0 || now - sampledAt >= REPORT_GAP_NANOS;
  }

  /** Returns whether no server is worth looking for when an ordinary one is idle. */
  boolean isLevel() {
    return lead < SLIGHT_LEAD;
  }

  /** Hears of the last of {@code count} successes on one server. */
  void onSuccesses(AdaptiveMeter meter, int count, long latencyNanos, float failureShare) {
    float weighted = count * (1 + URGENCY * congestion * congestion);
    calls += (long) weighted;
    lastFreed = meter;
    probes.earn(weighted, latencyNanos);
    load +=
        (FastLog2.max(LEAST_BITS, FastLog2.log(1 + meter.member.inFlight())) - load) * LOAD_GAIN;

    // A mean of logarithms that falls faster than it rises follows the best servers' share.
    float rise = FastLog2.log(failureShare + LEAST_SHARE) - background;
    background += rise * (rise > 0 ? BACKGROUND_RISE : BACKGROUND_FALL);
    backgroundFailures = FastLog2.max(0, FastLog2.exp(background) - LEAST_SHARE);
    failuresByChance = FailureRecord.byChance(backgroundFailures);
  }

  /** Hears the latency of a success. */
  void onSample(float bits, long now) {
    sampledAt = now;
    float early = 1f / (float) ++samples;
    // A sample that races with the first may be counted second, and must not be averaged with 0.
    float mean = latency;
    latency = mean == 0 ? bits : mean + (bits - mean) * FastLog2.max(early, LATENCY_GAIN);
    pace = FastLog2.exp(-latency);
    if (samples <= SETTLING_SAMPLES) {
      recentLatency = calmLatency = latency;
      return;
    }
    recentLatency += (bits - recentLatency) * RECENT_GAIN;
    calmLatency += (latency - calmLatency) * (latency > calmLatency ? CALM_RISE : CALM_FALL);
    congestion = FastLog2.max(0, recentLatency - calmLatency - CONGESTED);
  }

  /** Hears by how much a success missed its server's level. An outlier counts as three sigma. */
  void onSurprise(float bits) {
    float gain = FastLog2.max(1f / (float) (samples + 4), NOISE_GAIN);
    noise = FastLog2.max(LEAST_BITS, noise + (FastLog2.min(bits * bits, 9 * noise) - noise) * gain);
  }

  /** Hears the surprise of a call that was sent with {@code hint} fresh from the one before. */
  void onEcho(float hint, float surprise) {
    float step = ECHO_GAIN * (surprise - echo * hint) * hint / (noise + hint * hint);
    echo = FastLog2.clamp(echo + step, -1, 1);
  }

  /** Hears by how many bits a server that has just answered looks faster than the pool. */
  void onLead(float bits) {
    lead += (FastLog2.max(NO_LEAD, bits) - lead) * LATENCY_GAIN;
  }
}
