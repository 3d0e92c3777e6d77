package io.fairlead.testkit.sim;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Request;
import io.fairlead.Time;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** See {@link Baselines#balanced}. As in the original, scores are whole and ties go by lot. */
final class BalancedModel implements Picker {
  private static final double FAILURE_COST = 10;
  private static final double HALF_LIFE_NANOS = 30e9;
  private static final double LN_2 = StrictMath.log(2);

  private final Member[] members;
  private final Failures[] failures;
  private final MeterKind<Failures> kind;
  private final Time time;
  private final RandomGenerator random;

  private BalancedModel(Pool pool, MeterKind<Failures> kind) {
    this.members = pool.available().toArray(Member[]::new);
    this.failures = Stream.of(members).map(m -> pool.meter(m, kind)).toArray(Failures[]::new);
    this.kind = kind;
    this.time = pool.time();
    this.random = pool.random();
  }

  static Picker build(Pool pool, @Nullable Picker previous) {
    Time time = pool.time();
    return new BalancedModel(
        pool,
        previous instanceof BalancedModel last
            ? last.kind
            : MeterKind.create(member -> new Failures(time)));
  }

  @Override
  public @Nullable Member pick(Request request) {
    long now = time.nanoTime();
    int[] tied = new int[members.length];
    int ties = 0;
    long lowest = Long.MAX_VALUE;
    for (int i = 0; i < members.length; i++) {
      int inFlight = members[i].inFlight();
      if (inFlight > lowest || request.excludes(members[i])) {
        continue;
      }
      long score = inFlight + Math.round(failures[i].cost(now));
      if (score < lowest) {
        lowest = score;
        ties = 0;
      }
      if (score == lowest) {
        tied[ties++] = i;
      }
    }
    return ties == 0 ? null : members[tied[random.nextInt(ties)]];
  }

  /** One server's decaying failures. A race may lose one. */
  private static final class Failures implements Meter {
    private final Time time;
    private volatile double cost;
    private volatile long failedAt;

    Failures(Time time) {
      this.time = time;
    }

    double cost(long now) {
      double halfLives = (double) (now - failedAt) / HALF_LIFE_NANOS;
      return cost == 0 ? 0 : cost * StrictMath.exp(-LN_2 * halfLives);
    }

    @Override
    public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {
      if (outcome == Outcome.FAILURE) {
        long now = time.nanoTime();
        cost = cost(now) + FAILURE_COST;
        failedAt = now;
      }
    }
  }
}
