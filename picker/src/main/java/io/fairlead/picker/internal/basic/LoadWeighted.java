package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Pool.Meter;
import io.fairlead.Pool.MeterKind;
import io.fairlead.Request;
import io.fairlead.Time;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Arrays;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.loadWeighted}. */
public record LoadWeighted(
    Duration refresh, Duration blackout, Duration expiry, double errorPenalty)
    implements QuickPolicy {
  public static final LoadWeighted DEFAULTS =
      new LoadWeighted(Duration.ofSeconds(1), Duration.ofSeconds(10), Duration.ofMinutes(3), 1);

  private static final Policy BY_LISTED_WEIGHT = new WeightedRoundRobin();

  /** Bounds a reported capacity, so that one wild report cannot overflow the sum. */
  private static final double LARGEST_CAPACITY = 1e30;

  public LoadWeighted {
    Checks.positive("refresh", refresh);
    Checks.notNegative("blackout", blackout);
    Checks.positive("expiry", expiry);
    Checks.inRange("errorPenalty", errorPenalty, 0, Double.MAX_VALUE);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    pool.rebuildAfter(refresh);
    Time time = pool.time();
    LoadPicker last = previous instanceof LoadPicker picker ? picker : null;
    MeterKind<LoadMeter> kind =
        last == null
            ? MeterKind.create(member -> new LoadMeter(time, expiry.toNanos()))
            : last.kind;
    Picker lastRotation = last == null ? null : last.rotation;

    Member[] members = MemberArrays.availableIn(pool);
    long now = time.nanoTime();
    double[] capacities =
        Stream.of(members)
            .mapToDouble(member -> capacity(member, pool.meter(member, kind), now))
            .toArray();
    var reported = Arrays.stream(capacities).filter(capacity -> capacity > 0).summaryStatistics();
    if (reported.getCount() < 2) {
      return new LoadPicker(BY_LISTED_WEIGHT.build(pool, lastRotation), kind);
    }
    Arrays.setAll(capacities, i -> capacities[i] > 0 ? capacities[i] : reported.getAverage());
    return new LoadPicker(
        new GoldenRatioPicker(new AliasTable(members, capacities), pool.random(), lastRotation),
        kind);
  }

  @Override
  public boolean resumesFrom(Policy earlier) {
    return earlier instanceof LoadWeighted old && old.expiry.equals(expiry); // the meters hold that
  }

  /** Returns the calls a second that would make the member fully busy, or 0 if that is unknown. */
  private double capacity(Member member, LoadMeter meter, long now) {
    Report report = meter.latest;
    if (report == null
        || meter.hasExpired(report, now)
        || now - report.since < blackout.toNanos()) {
      return 0;
    }
    // The server's own count covers all its clients, so it outranks what this client has seen.
    double failureRate = report.failureRate > 0 ? report.failureRate : member.recentFailureRate();
    double cost = report.utilization + failureRate * errorPenalty;
    return Math.min(LARGEST_CAPACITY, report.callsPerSecond / cost);
  }

  /** A report made {@code at} some time, in an unbroken run of them {@code since} another. */
  private record Report(
      double utilization, double callsPerSecond, double failureRate, long at, long since) {}

  private static final class LoadMeter implements Meter {
    private final Time time;
    private final long expiryNanos;
    volatile @Nullable Report latest;

    LoadMeter(Time time, long expiryNanos) {
      this.time = time;
      this.expiryNanos = expiryNanos;
    }

    boolean hasExpired(Report report, long now) {
      return now - report.at >= expiryNanos;
    }

    @Override
    public void onLoad(double utilization, double callsPerSecond, double errorsPerSecond) {
      if (utilization > 0 && callsPerSecond > 0) {
        long now = time.nanoTime();
        Report last = latest;
        long since = last == null || hasExpired(last, now) ? now : last.since;
        double failureRate = Math.min(Double.MAX_VALUE, errorsPerSecond / callsPerSecond);
        latest = new Report(utilization, callsPerSecond, failureRate, now, since);
      }
    }

    @Override
    public void onCallEnded(Outcome outcome, long latencyNanos, long nowNanos) {}
  }

  private record LoadPicker(Picker rotation, MeterKind<LoadMeter> kind) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      return rotation.pick(request);
    }
  }
}
