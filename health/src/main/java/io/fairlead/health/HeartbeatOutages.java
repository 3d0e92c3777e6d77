package io.fairlead.health;

import io.fairlead.support.Stages;
import java.io.IOException;
import java.util.Collection;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Judges when the store, and not the servers, is to blame for missing beats.
 *
 * <p>A store that cannot be read is plainly in an outage. A store that answers reads but refuses
 * writes is harder to spot, because it looks like a pool whose servers have all died. They expire
 * one by one over a beat's period, so counting expiries would condemn the first before the pattern
 * showed. This class counts late servers instead: when the first expires, the rest are long late.
 *
 * <ul>
 *   <li>If every server is late and the store has refused a write, that is an outage.
 *   <li>If every server is late and the store cannot say whether it takes writes, that is assumed
 *       to be an outage, until any server beats.
 *   <li>If the store takes writes but nearly all servers are late, the process that writes their
 *       beats may be at fault. They get one more lifetime, and then all die at once, so that keys
 *       do not pile onto the last of them.
 * </ul>
 *
 * <p>The last two rules need at least two late servers that beat through other processes. When a
 * server beats through this registry, the registry sees for itself whether the store refuses it.
 */
final class HeartbeatOutages {
  private static final double NEARLY_ALL = 0.8;
  private static final int FEWEST_TO_DOUBT = 2;

  private final long lifetimeNanos;

  // When the last good read began, and the first failed one since.
  private long lastReadNanos;
  private OptionalLong failingSinceNanos = OptionalLong.empty();

  /** A server that expires before this time is spared until then. */
  private long graceEndNanos;

  // Why this registry's last write failed, and when.
  private @Nullable Throwable writeError;
  private long writeErrorNanos;

  private @Nullable Throwable probeError;
  private boolean writesAreDown;
  private boolean doubting;

  /** The answer of {@link io.fairlead.HeartbeatStore#probeWrites}. */
  record WriteProbe(boolean accepted, @Nullable Throwable refusal) {
    static final WriteProbe UNKNOWN = new WriteProbe(false, null);

    static WriteProbe of(@Nullable Boolean accepted, @Nullable Throwable error) {
      return new WriteProbe(
          Boolean.TRUE.equals(accepted), error == null ? null : Stages.unwrap(error));
    }
  }

  HeartbeatOutages(long lifetimeNanos, long now) {
    this.lifetimeNanos = lifetimeNanos;
    this.lastReadNanos = now;
    this.graceEndNanos = now;
  }

  long graceEndNanos() {
    return graceEndNanos;
  }

  long lastReadNanos() {
    return lastReadNanos;
  }

  boolean hasReadFailed() {
    return failingSinceNanos.isPresent();
  }

  boolean writesAreDown() {
    return writesAreDown;
  }

  /** Returns why the store refused a write, unless it has recovered since. */
  @Nullable Throwable refusal() {
    return probeError != null ? probeError : writeError;
  }

  boolean hasWriteFailed() {
    return writeError != null;
  }

  /** Returns why expired servers are being kept with no refusal to show for it, if they are. */
  @Nullable Throwable doubt() {
    return doubting
        ? new IOException(
            "Nearly all servers have stopped beating together. They are kept for now, because the"
                + " heartbeat store may be refusing their writes")
        : null;
  }

  void onReadFailed(long startNanos) {
    failingSinceNanos = OptionalLong.of(failingSinceNanos.orElse(startNanos));
  }

  void onWriteFailed(Throwable error, long now) {
    writeError = error;
    writeErrorNanos = now;
  }

  void onBeatStored() {
    writeError = null;
  }

  /**
   * Takes in a good read, and returns how long the store has been out since the previous one.
   *
   * @param anyExpired whether this read is the first to miss some server that was due to expire
   */
  long onRead(
      Collection<? extends HeartbeatRecord<?>> servers,
      boolean anyExpired,
      WriteProbe probe,
      long startNanos,
      long now) {
    probeError = probe.refusal;
    if (probe.accepted || now - writeErrorNanos > lifetimeNanos) {
      writeError = null;
    }
    int alive = 0;
    int late = 0;
    int lateElsewhere = 0;
    for (HeartbeatRecord<?> server : servers) {
      if (server.isAlive()) {
        alive++;
        late += server.isLate(now) ? 1 : 0;
        lateElsewhere += server.isLate(now) && server.beatsElsewhere ? 1 : 0;
      }
    }
    boolean suspect = late > NEARLY_ALL * alive && lateElsewhere >= FEWEST_TO_DOUBT;
    writesAreDown =
        late > 0 && late == alive && (refusal() != null || (suspect && !probe.accepted));

    long outageNanos =
        startNanos - (writesAreDown ? lastReadNanos : failingSinceNanos.orElse(startNanos));
    boolean doubtBegins = suspect && anyExpired && !doubting;
    doubting = suspect && (doubting || anyExpired);
    // After failed reads, servers get as long to beat again as the outage took from them.
    long grace =
        writesAreDown || doubtBegins ? lifetimeNanos : Math.min(outageNanos, lifetimeNanos);
    graceEndNanos = now + Math.max(graceEndNanos - now, grace);

    failingSinceNanos = OptionalLong.empty();
    lastReadNanos = startNanos;
    return outageNanos;
  }
}
