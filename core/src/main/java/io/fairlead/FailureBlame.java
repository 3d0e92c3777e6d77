package io.fairlead;

import org.jspecify.annotations.Nullable;

/** Decides whether a failed call is the fault of its server. */
final class FailureBlame {
  /** A transport's timer is coarse, so a failure this near the deadline is taken for a timeout. */
  private static final double NEAR_DEADLINE = 0.1;

  /** An attempt that had this many times the server's mean latency had a fair chance. */
  private static final int FAIR_LATENCIES = 4;

  private FailureBlame() {}

  /** Returns the ending to record for a failure after {@code latency}, which is -1 if untimed. */
  static CallEnding judge(
      Member member, LeaseExtras extras, long latency, @Nullable Throwable cause) {
    Deadline deadline = extras.deadline();
    if (deadline != null && latency >= 0 && hadAlmostNoTime(member, deadline, latency)) {
      return CallEnding.OUT_OF_TIME;
    }
    AdaptiveLimit limit = extras.limit();
    return limit != null && limit.blamesQueue(latency, deadline, cause)
        ? CallEnding.TIMED_OUT_IN_QUEUE
        : CallEnding.FAILURE;
  }

  private static boolean hadAlmostNoTime(Member member, Deadline deadline, long latency) {
    long left = deadline.atNanos() - deadline.time().nanoTime();
    long allowed = latency + left;
    if (left > 0 && (double) left > NEAR_DEADLINE * (double) allowed) {
      return false; // it failed before its time was up
    }
    long usual = member.latencyNanos();
    boolean startedLate = 2 * allowed < deadline.timeoutNanos();
    // A server's own mean is not enough, or one slow answer would excuse its hanging ever after.
    boolean tooShortForAny = allowed < usual && allowed < member.context.owner.quickLatencyNanos();
    return tooShortForAny || (startedLate && (usual == 0 || allowed < FAIR_LATENCIES * usual));
  }
}
