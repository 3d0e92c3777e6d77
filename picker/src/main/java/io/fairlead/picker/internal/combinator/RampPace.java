package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Limits how often a member that {@link SlowStart} holds back is picked. Lock-free.
 *
 * <p>Turning away nine offers in ten is not enough when the child looks at load. A cold server is
 * idle, so it is offered every call, and a tenth of all calls is more than a full share. So a
 * member also has a turn only once in so many picks. That number comes from the weight of the
 * members that are really in use, which under tiers or a subset is less than the pool's.
 */
final class RampPace {
  // These keep the pace from binding when the child already shares calls evenly.
  private static final double SLACK = 1.25;
  private static final int SAVED_TURNS = 8;

  /** The members in use are known once each has had about this many picks. */
  private static final int PICKS_TO_JUDGE = 4;

  private final Map<Member, Turns> members = new HashMap<>();
  private final AtomicLong picks;
  private final long judgedAt;

  /** The share of the pool's weight that is in use. */
  private final double inUse;

  private static final class Turns {
    // A race on these gives away one turn, or misses one sighting.
    volatile double next;
    volatile boolean seen;
    volatile double picksPerTurn;
  }

  RampPace(Pool pool, Map<Member, Double> warmth, @Nullable RampPace previous) {
    boolean goesOn = previous != null && !previous.members.isEmpty();
    picks = previous == null ? new AtomicLong() : previous.picks;
    long now = picks.get();
    if (!warmth.isEmpty()) {
      for (Member member : pool.available()) {
        Turns turns = previous == null ? null : previous.members.get(member);
        if (turns == null) {
          turns = new Turns();
          turns.next = (double) now;
        }
        members.put(member, turns);
      }
    }
    List<Member> seen = members.keySet().stream().filter(member -> turnsOf(member).seen).toList();
    long weight = MemberArrays.totalWeight(pool.available());
    if (previous == null || !goesOn) {
      inUse = 1;
      judgedAt = now;
    } else if (!seen.isEmpty() && now - previous.judgedAt >= (long) PICKS_TO_JUDGE * seen.size()) {
      inUse = (double) MemberArrays.totalWeight(seen) / (double) weight;
      judgedAt = now;
      members.values().forEach(turns -> turns.seen = false);
    } else {
      inUse = previous.inUse;
      judgedAt = previous.judgedAt;
    }
    members.forEach(
        (member, turns) -> {
          Double share = warmth.get(member);
          turns.picksPerTurn =
              share == null ? 0 : inUse * (double) weight / (SLACK * share * member.weight());
        });
  }

  private Turns turnsOf(Member member) {
    return requireNonNull(members.get(member));
  }

  boolean isDue(Member member) {
    return turnsOf(member).next <= (double) picks.get();
  }

  void onPicked(Member member) {
    double now = (double) picks.getAndIncrement();
    Turns turns = members.get(member);
    if (turns == null) {
      return; // a failing child's last picker may know other members
    } else if (!turns.seen) {
      turns.seen = true;
    }
    double gap = turns.picksPerTurn;
    if (gap > 0) {
      turns.next = Math.min(now, Math.max(turns.next, now - SAVED_TURNS * gap)) + gap;
    }
  }
}
