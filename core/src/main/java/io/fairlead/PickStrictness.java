package io.fairlead;

/** What a pick may ask of a member, beyond being in the picker. The strictest comes first. */
enum PickStrictness {
  /** Nothing counts against the member, and its last call did not fail. Retries look here first. */
  LAST_CALL_WORKED,
  /** The member is {@link #NOT_PAUSED}, and is not busy with a trial. */
  NOT_BUSY_ON_TRIAL,
  /** The member is {@link #NOT_WITHDRAWN}, and has not asked for a pause. No retry goes lower. */
  NOT_PAUSED,
  /** The member has not been ejected, drained or unlisted since the picker was built. */
  NOT_WITHDRAWN;

  boolean isMetBy(Member member) {
    if (this == LAST_CALL_WORKED && (member.lastCallFailed() || !member.health.isHealthy())) {
      return false;
    } else if (!member.hasCautions()) {
      return true;
    }
    MemberCautions cautions = member.cautions;
    return !cautions.isWithdrawn()
        && (this == NOT_WITHDRAWN || cautions.pauseLeftNanos() == 0)
        && switch (this) {
          case LAST_CALL_WORKED -> !member.isOnTrial();
          case NOT_BUSY_ON_TRIAL -> !cautions.isBusyOnTrial();
          case NOT_PAUSED, NOT_WITHDRAWN -> true;
        };
  }
}
