package io.fairlead.picker.internal.adaptive;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import java.util.Arrays;
import java.util.IntSummaryStatistics;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Compares a fixed number of servers for {@link Adaptive}, whatever the pool's size and load.
 *
 * <p>The first is drawn by weight and wins ties, so servers that are alike and idle share by
 * weight. Its rivals are the servers that last made room, and then others at a random stride modulo
 * a prime, which visits no server twice and favours no server's neighbour.
 */
final class AdaptivePicker implements Picker {
  /** The random servers compared. With the freed ones, they do about as well as the whole pool. */
  private static final int LOOKS = 6;

  private static final int FREED_LOOKS = 2;

  /**
   * The search passes over benched, excluded and overdue servers, until it has visited this many.
   */
  private static final int MOST_VISITS = 32;

  /** What the first draw's cost is lowered by, so that it wins near ties. */
  private static final float HEAD_START = 0.02f;

  final PoolProfile profile;
  private final AliasTable table;
  private final Member[] members;
  private final AdaptiveMeter[] meters;
  private final int[] weights;
  private final boolean weighted;
  private final int prime;
  private final RandomGenerator random;

  AdaptivePicker(Pool pool, PoolProfile profile) {
    this.profile = profile;
    table = AliasTable.of(pool);
    members = table.members;
    weights = MemberArrays.weightsOf(members);
    IntSummaryStatistics summary = Arrays.stream(weights).summaryStatistics();
    weighted = summary.getMin() != summary.getMax();
    profile.onBuild(members.length, summary.getMin(), (float) summary.getAverage());
    meters = new AdaptiveMeter[members.length];
    for (int i = 0; i < members.length; i++) {
      meters[i] = pool.meter(members[i], profile.meters);
      meters[i].onBuild(i);
    }
    prime = primeFrom(members.length);
    random = pool.random();
  }

  @Override
  public @Nullable Member pick(Request request) {
    long draw = random.nextLong();
    int first = table.indexAt(draw);
    if (weighted && chanceOf(draw * Fractions.GOLDEN) >= meters[first].trust) {
      first = Fractions.slot(random.nextLong(), members.length);
    }
    if (request.excludes(members[first])) {
      first = redraw(request);
    }
    return first < 0 ? null : members[choose(request, first, draw)];
  }

  @Override
  public String explain(Member member) {
    int index = indexOf(member);
    return index < 0 ? "" : meters[index].explain();
  }

  /** Draws by weight among the servers that {@code request} allows; negative if there is none. */
  private int redraw(Request request) {
    for (int i = 0; i < LOOKS; i++) {
      int index = table.indexAt(random.nextLong());
      if (!request.excludes(members[index])) {
        return index;
      }
    }
    Member allowed = table.draw(request, random);
    return allowed == null ? -1 : indexOf(allowed);
  }

  /**
   * The top bits of {@code draw} chose {@code first}, and its lower bits make the other choices.
   */
  private int choose(Request request, int first, long draw) {
    AdaptiveMeter drawn = meters[first];
    boolean stream = request.isStreaming();
    int firstCalls = drawn.open.count();
    float chance = chanceOf(draw << 48);
    // The clock is for judging open calls, which seldom win against an idle first draw.
    long now = firstCalls > 0 || drawn.isBenched() ? profile.now() : profile.sampledAt;
    if (drawn.claimsCall(stream, firstCalls, chance, now)) {
      return first;
    }
    int firstLoad = stream ? members[first].inFlight() : firstCalls;
    float unit = weighted ? Math.min(1, profile.meanWeight / weightOf(first)) : 1;
    int standing = drawn.standing(stream);
    float cost = drawn.baseCost(standing, now) + drawn.loadCost(firstCalls, firstLoad * unit, now);
    long best = Rank.of(standing, cost - HEAD_START, 0, first);

    // Two kinds of rival get fewer chances against a good first draw. One that says "no" quickly is
    // often idle, and must not win calls for that. A lighter one must not even out shares by luck.
    boolean good = standing == Rank.GOOD;
    float mostQuickNoRate = good ? drawn.quickNoRate + chance : 1;
    float leastWeight =
        weighted && good && firstLoad == 0 && drawn.isProven() ? chance * weightOf(first) : 0;

    int looks = good ? 1 : 0;
    int stride = 1 + Fractions.slot(draw << 24, prime - 1);
    int visits = FREED_LOOKS + Math.min(members.length, MOST_VISITS);
    for (int visit = 1, walk = first; visit < visits; visit++) {
      boolean freed = visit <= FREED_LOOKS;
      if (!freed && (best < Rank.GOOD_ENOUGH || (looks >= LOOKS && !isOverdue(best, now)))) {
        break;
      }
      if (visit > FREED_LOOKS + LOOKS && members.length > MOST_VISITS) {
        // Servers that fail together often sort together, and one stride could stay among them.
        stride = 1 + Fractions.slot(random.nextLong(), prime - 1);
      }
      walk = freed ? walk : step(walk, stride);
      int next = freed ? profile.freed.peek(visit - 1) : walk;
      if (next >= members.length || request.excludes(members[next])) {
        continue;
      }
      AdaptiveMeter rival = meters[next];
      standing = rival.standing(stream);
      if (standing == Rank.GOOD) {
        looks += freed ? 0 : 1;
      } else if (rival.isBenched() && profile.trials.isOpen() && rival.open.count() == 0) {
        return next;
      }
      cost = rival.baseCost(standing, now);
      // A rival that has lost already is spared a read of its counts, which other threads write.
      if (Rank.of(standing, cost, visit, next) < best
          && rival.quickNoRate <= mostQuickNoRate
          && (!weighted || weightOf(next) >= leastWeight)) {
        int calls = rival.open.count();
        int load = stream ? members[next].inFlight() : calls;
        float scaled = weighted ? unit * scaledLoad(load, next, firstLoad, first) : load;
        cost += rival.loadCost(calls, scaled, now);
        best = Math.min(best, Rank.of(standing, cost, visit, next));
      }
    }
    int winningVisit = Rank.visitOf(best);
    if (winningVisit > 0 && winningVisit <= FREED_LOOKS) {
      profile.freed.remove(winningVisit - 1);
    }
    return Rank.indexOf(best);
  }

  /**
   * Returns a rival's load, scaled to the first draw's weight. A lighter rival also counts the
   * extra that the new call would weigh on it, or it would win whenever it was idle. That extra
   * never makes it look busier than the first draw, which may be slow.
   */
  private float scaledLoad(int load, int rival, int firstLoad, int first) {
    float scale = weightOf(first) / weightOf(rival);
    return FastLog2.max(load * scale, FastLog2.min(firstLoad, (load + 1) * scale - 1));
  }

  private boolean isOverdue(long rank, long now) {
    AdaptiveMeter meter = meters[Rank.indexOf(rank)];
    return meter.isOverdue(meter.open.count(), now);
  }

  private float weightOf(int index) {
    return weights[index] * meters[index].trust;
  }

  private int indexOf(Member member) {
    return Arrays.binarySearch(members, member, MemberArrays.BY_ID);
  }

  /** Returns the top bits of {@code fraction} as a number from 0 up to 1. */
  private static float chanceOf(long fraction) {
    return (int) (fraction >>> 48) * 0x1p-16f;
  }

  private int step(int from, int stride) {
    int index = from;
    do {
      index += stride - prime;
      index += prime & (index >> 31); // with no branch, which would be mispredicted half the time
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
