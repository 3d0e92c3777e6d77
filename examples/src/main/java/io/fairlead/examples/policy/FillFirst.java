package io.fairlead.examples.policy;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import org.jspecify.annotations.Nullable;

/**
 * Fills one server before it starts on the next, so that an autoscaler can take the idle ones away.
 * When all are full, the least loaded gets the call.
 *
 * <p>A record suits a policy: it is immutable, and equal settings make equal policies.
 *
 * @param capacity the calls in flight that fill a server of weight 1
 */
public record FillFirst(int capacity) implements Policy {

  /** Refuses a capacity under 1. */
  public FillFirst {
    Checks.atLeast("capacity", capacity, 1);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    // A pool's order is the same in every process, so all of them fill the same servers.
    Member[] members = pool.available().toArray(Member[]::new);
    return request -> pick(members, request);
  }

  private @Nullable Member pick(Member[] members, Request request) {
    Member leastLoaded = null;
    double leastLoad = Double.POSITIVE_INFINITY;
    for (Member member : members) {
      if (request.excludes(member)) {
        continue;
      }
      double load = (double) member.inFlight() / member.weight();
      if (load < capacity) {
        return member;
      } else if (load < leastLoad) {
        leastLoaded = member;
        leastLoad = load;
      }
    }
    return leastLoaded;
  }
}
