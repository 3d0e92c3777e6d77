package io.fairlead.picker;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.Time;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What is normal in one pool under {@link Adaptive}, and its budget for trying failed servers
 * again. It is also the kind of that pool's meters. Latencies are in bits.
 */
final class PoolProfile implements Supplier<AdaptiveMeter> {
  /**
   * Busier than this, a pool hears only a sample of calls, so that threads seldom share a write.
   */
  private static final long REPORT_GAP_NANOS = 5_000;

  private static final float LATENCY_GAIN = 0.01f;
  private static final float NOISE_GAIN = 0.01f;
  private static final float FIRST_ECHO = 0.3f;
  private static final float ECHO_GAIN = 0.02f;
  private static final float LOAD_GAIN = 0.02f;
  private static final float CALM_RISE = 0.0003f;
  private static final float CALM_FALL = 0.01f;
  private static final float BACKGROUND_RISE = 0.005f;
  private static final float BACKGROUND_FALL = 0.01f;
  private static final float NEGLIGIBLE_SHARE = 1e-4f;
  private static final float LEAST_NOISE = 1e-3f;

  /**
   * The successes that pay for one failed probe. A quick one, beside which it hurts more, pays
   * less.
   */
  private static final float PROBE_PRICE = 3000f;

  private static final float QUICK_NANOS = 1e7f;
  private static final float MOST_PROBES = 1.5f;

  /**
   * How much faster probes are earned for each bit by which latency is well above its calm level.
   */
  private static final float URGENCY = 8f;

  private static final float CONGESTED = 0.5f;

  private final Time time;
  private final boolean timed;
  private @Nullable Member joining;

  int size;
  long calls;
  long samples;

  /** The mean latency of recent successes, on whatever server. */
  float latency;

  /** Calls a nanosecond at that latency, one after another. */
  float pace;

  /** The variance of a server's latencies about its own level. */
  float noise = 0.5f;

  /** How much of a fresh sample's surprise the next call to that server has tended to repeat. */
  float echo = FIRST_ECHO;

  /** The load, in bits, that recent calls met. */
  float load;

  /** The server that last made room by finishing a call. */
  @Nullable AdaptiveMeter lastFreed;

  private float calmLatency;
  private float background = Bits.log(NEGLIGIBLE_SHARE);
  private float probes;
  private long reportedAt;

  PoolProfile(Pool pool) {
    this.time = pool.time();
    this.timed = pool.timed();
  }

  /** Called only by builds, which never overlap. */
  AdaptiveMeter meterOf(Pool pool, Member member) {
    joining = member;
    return pool.meter(member, this);
  }

  @Override
  public AdaptiveMeter get() {
    return new AdaptiveMeter(this, requireNonNull(joining));
  }

  /** Returns the time, which stands still on a balancer that must read no clock. */
  long now() {
    return timed ? time.nanoTime() : 0;
  }

  boolean wantsReport(long now) {
    return samples == 0 || now - reportedAt >= REPORT_GAP_NANOS;
  }

  /** Hears of the last of {@code count} successes on one server. */
  void onSuccesses(AdaptiveMeter meter, int count, long latencyNanos, float failureShare) {
    calls += count;
    lastFreed = meter;
    load += (Bits.log(1 + meter.member.inFlight()) - load) * LOAD_GAIN;

    // A mean of logarithms that falls faster than it rises follows the best servers' share.
    float change = Bits.log(failureShare + NEGLIGIBLE_SHARE) - background;
    background += change * (change > 0 ? BACKGROUND_RISE : BACKGROUND_FALL);

    float earned = latencyNanos > 0 ? Bits.min(1, (float) latencyNanos / QUICK_NANOS) : 1;
    float urgency = 1 + URGENCY * Bits.max(0, latency - calmLatency - CONGESTED);
    probes = Bits.min(MOST_PROBES, probes + count * earned * urgency / PROBE_PRICE);
  }

  /** Hears the latency of a success. */
  void onSample(float bits, long now) {
    reportedAt = now;
    float early = 1f / (float) ++samples;
    latency += (bits - latency) * Bits.max(early, LATENCY_GAIN);
    pace = Bits.exp(-latency);
    float change = latency - calmLatency;
    calmLatency += change * (early > LATENCY_GAIN ? 1 : change > 0 ? CALM_RISE : CALM_FALL);
  }

  /** Hears by how much a success missed its server's level. An outlier counts as three sigma. */
  void onSurprise(float bits) {
    float gain = Bits.max(1f / (float) (samples + 4), NOISE_GAIN);
    noise = Bits.max(LEAST_NOISE, noise + (Bits.min(bits * bits, 9 * noise) - noise) * gain);
  }

  /** Hears the surprise of a call that was sent with {@code hint} fresh from the one before. */
  void onEcho(float hint, float surprise) {
    float step = ECHO_GAIN * (surprise - echo * hint) * hint / (noise + hint * hint);
    echo = Bits.max(-1, Bits.min(1, echo + step));
  }

  /** Returns the share of calls that even the good servers fail. */
  float backgroundFailures() {
    return Bits.max(0, Bits.exp(background) - NEGLIGIBLE_SHARE);
  }

  boolean canProbe() {
    return probes >= 1;
  }

  void payForProbe() {
    probes = Bits.max(0, probes - 1);
  }

  void refundProbe() {
    probes = Bits.min(MOST_PROBES, probes + 1);
  }
}
