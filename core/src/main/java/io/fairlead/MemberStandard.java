package io.fairlead;

/** What a pick may ask of a member, beyond being in the picker. The strictest comes first. */
enum MemberStandard {
  /** Nothing counts against the member, and its last call did not fail. Retries look here first. */
  PROVEN,
  /** The member is {@link #WILLING}, and is not busy with a trial. */
  UNHINDERED,
  /** The member is {@link #CURRENT}, and has not asked for a pause. No retry goes lower. */
  WILLING,
  /** The member has not been ejected, drained or unlisted since the picker was built. */
  CURRENT;

  boolean isMetBy(Member member) {
    if (this == PROVEN && (member.lastCallFailed() || !member.health.isHealthy())) {
      return false;
    } else if (!member.hasCautions()) {
      return true;
    }
    MemberCautions cautions = member.cautions;
    return !cautions.isWithdrawn()
        && (this == CURRENT || cautions.restLeftNanos() == 0)
        && switch (this) {
          case PROVEN -> !member.isOnTrial();
          case UNHINDERED -> !cautions.isBusyOnTrial();
          case WILLING, CURRENT -> true;
        };
  }
}
