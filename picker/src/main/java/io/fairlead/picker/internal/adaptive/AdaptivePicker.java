package io.fairlead.picker.internal.adaptive;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Compares a few servers for {@link Adaptive}, and more while the best is worse than calls usually
 * get.
 *
 * <p>The first is drawn by weight and wins ties, so servers that are alike and idle share by
 * weight. The rest follow at a random stride modulo a prime, which visits no server twice and
 * favours no server's neighbour.
 */
final class AdaptivePicker implements Picker {
  private static final int FEWEST_LOOKS = 4;
  private static final int MOST_LOOKS = 32;
  private static final int MOST_LOOKS_PAST_FAILURES = 64;

  /** The first draw's head start, in bits, and in standard deviations of latency if it is idle. */
  private static final float HEAD_START = 0.05f;

  private static final float IDLE_HEAD_START = 0.1f;

  /** Larger, because chasing noise would even out shares that are meant to differ. */
  private static final float WEIGHTED_IDLE_HEAD_START = 0.8f;

  /** The search ends at a cost this far from that of the usual load. */
  private static final float GOOD_ENOUGH = -0.6f;

  final PoolProfile profile;
  private final AliasTable table;
  private final Member[] members;
  private final AdaptiveMeter[] meters;
  private final int[] weights;
  private final float idleHeadStart;
  private final int prime;
  private final RandomGenerator random;

  AdaptivePicker(Pool pool, PoolProfile profile) {
    this.profile = profile;
    table = AliasTable.of(pool);
    members = table.members;
    profile.size = members.length;
    meters = new AdaptiveMeter[members.length];
    for (int i = 0; i < members.length; i++) {
      meters[i] = pool.meter(members[i], profile.meters);
      meters[i].index = i;
    }
    weights = MemberArrays.weightsOf(members);
    boolean even = Arrays.stream(weights).allMatch(weight -> weight == weights[0]);
    idleHeadStart = even ? IDLE_HEAD_START : WEIGHTED_IDLE_HEAD_START;
    prime = primeFrom(members.length);
    random = pool.random();
  }

  @Override
  public @Nullable Member pick(Request request) {
    long draw = random.nextLong();
    int first = table.indexAt(draw);
    if (request.excludes(members[first])) {
      Member allowed = table.draw(request, random);
      if (allowed == null) {
        return null;
      }
      first = Arrays.binarySearch(members, allowed, MemberArrays.BY_ID);
    }
    boolean unbeatable =
        members.length == 1 || (profile.isLevel() && meters[first].isIdleAndOrdinary());
    return members[unbeatable ? first : cheapest(request, first, draw << 32)];
  }

  private int cheapest(Request request, int first, long draw) {
    long now = profile.now();
    int firstLoad = members[first].inFlight();
    float headStart =
        HEAD_START + (firstLoad == 0 ? idleHeadStart * (float) Math.sqrt(profile.noise) : 0);
    float lowest = meters[first].cost(firstLoad, now) - headStart;
    int best = first;

    int stride = 1 + Fractions.slot(draw, prime - 1);
    int looks = Math.min(members.length, MOST_LOOKS_PAST_FAILURES);
    for (int looked = 1, walk = first; looked < looks; looked++) {
      if (looked >= FEWEST_LOOKS && isGoodEnough(best, lowest, looked, now)) {
        break;
      }
      // In a large, busy pool, chance seldom finds the one server that has just made room.
      int next = looked == FEWEST_LOOKS && members.length > MOST_LOOKS ? lastFreed() : -1;
      if (next < 0) {
        next = walk = step(walk, stride);
      }
      if (!request.excludes(members[next])) {
        float cost = meters[next].cost(loadOf(next, first, firstLoad), now);
        if (cost < lowest) {
          lowest = cost;
          best = next;
        }
      }
    }
    return best;
  }

  private boolean isGoodEnough(int best, float cost, int looked, long now) {
    return cost <= FastLog2.max(0, AdaptiveMeter.LOAD_POWER * profile.load + GOOD_ENOUGH)
        || (looked >= MOST_LOOKS && !meters[best].isSuspect(now));
  }

  /**
   * Returns a server's calls in flight, scaled to the first draw's weight. A lighter server also
   * counts the extra that the new call would weigh on it, or it would win whenever it was idle; but
   * that never makes it look busier than the first, which may be slow or failing.
   */
  private float loadOf(int index, int first, int firstLoad) {
    int inFlight = members[index].inFlight();
    if (weights[index] == weights[first]) {
      return inFlight;
    }
    float scale = (float) weights[first] / weights[index];
    return FastLog2.max(inFlight * scale, FastLog2.min(firstLoad, (inFlight + 1) * scale - 1));
  }

  private int lastFreed() {
    AdaptiveMeter meter = profile.lastFreed;
    int index = meter == null ? meters.length : meter.index;
    return index < meters.length && meters[index] == meter ? index : -1;
  }

  private int step(int from, int stride) {
    int index = from;
    do {
      index += index + stride < prime ? stride : stride - prime;
    } while (index >= members.length);
    return index;
  }

  private static int primeFrom(int least) {
    int candidate = Math.max(2, least);
    for (int factor = 2; factor * factor <= candidate; factor++) {
      if (candidate % factor == 0) {
        candidate++;
        factor = 1;
      }
    }
    return candidate;
  }
}
