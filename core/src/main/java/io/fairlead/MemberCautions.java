package io.fairlead;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The reasons to pass over a member that a picker still offers. Any thread may use it.
 *
 * <p>A rebuild can take long, and an ejected server must get no calls in the meantime. So whoever
 * learns bad news about a member raises a flag on it at once, outside the control queue. Every pick
 * tests the flags of the member it was given, and comes here only if one is raised. A flag is just
 * a hint to look: the answers here come from the member's live state.
 */
final class MemberCautions {
  /** The picker may be out of date about this member. */
  static final int STALE = 1;

  static final int ON_TRIAL = 1 << 1;

  /** The server has asked not to be called for a while. */
  static final int PAUSED = 1 << 2;

  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(30);

  private static final long TRIAL_DOUBLING_NANOS = Duration.ofSeconds(1).toNanos();
  private static final int MOST_DOUBLINGS = 20;

  private final Member member;

  /** Whether the last build was allowed to use suspected members. */
  volatile boolean failingOpen;

  /** The queued server list that lacks or drains this member, if there is one. */
  volatile @Nullable Object withdrawnBy;

  /** Whether the member is unlisted, and a picker without it has been published. */
  volatile boolean gone;

  private volatile long pausedUntil;

  // A race on these lets one trial call too many or too few through.
  private int openBeforeTrial;
  private boolean trialCallSeen;
  private long trialCallSeenAt;

  MemberCautions(Member member) {
    this.member = member;
  }

  /** Returns whether a build that ran now would leave the member out. */
  boolean isWithdrawn() {
    return withdrawnBy != null || gone || !member.takesNewTraffic() || isUnusable();
  }

  /** Returns whether even a request that prefers the member must go elsewhere. */
  boolean isUnusable() {
    MemberHealth health = member.health;
    return !(failingOpen ? health.reachable() : health.isHealthy());
  }

  void pauseFor(Duration asked) {
    if (asked.compareTo(Duration.ZERO) > 0) {
      long nanos =
          Math.max(
              pauseLeftNanos(),
              (asked.compareTo(LONGEST_PAUSE) < 0 ? asked : LONGEST_PAUSE).toNanos());
      pausedUntil = member.context.time.nanoTime() + nanos;
      member.raise(PAUSED);
    }
  }

  /** Returns how much longer the server has asked to be left alone, or 0. */
  long pauseLeftNanos() {
    if (!member.hasCaution(PAUSED)) {
      return 0;
    }
    long until = pausedUntil;
    long left = until - member.context.time.nanoTime();
    if (left <= 0) {
      member.lower(PAUSED);
      if (pausedUntil != until) {
        member.raise(PAUSED); // it has just asked again
      }
    }
    return Math.max(0, left);
  }

  void setOnTrial(boolean onTrial) {
    if (onTrial) {
      openBeforeTrial = member.inFlight();
      trialCallSeen = false;
      member.raise(ON_TRIAL);
    } else {
      member.lower(ON_TRIAL);
    }
  }

  /**
   * Returns whether the member has all the calls that its trial allows. A server that hangs then
   * costs a few calls, and not its whole share. The allowance doubles each second, so that one long
   * call does not keep a good server idle.
   */
  boolean isBusyOnTrial() {
    if (!member.isOnTrial()) {
      return false;
    }
    int inFlight = member.inFlight();
    if (inFlight <= openBeforeTrial) {
      openBeforeTrial = inFlight;
      trialCallSeen = false;
      return false;
    }
    long now = member.context.time.nanoTime();
    if (!trialCallSeen) {
      trialCallSeenAt = now;
      trialCallSeen = true;
    }
    long doublings =
        Math.min(MOST_DOUBLINGS, Math.max(0, now - trialCallSeenAt) / TRIAL_DOUBLING_NANOS);
    return inFlight - openBeforeTrial >= 1L << doublings;
  }
}
