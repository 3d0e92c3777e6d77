package io.fairlead.health;

import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The servers that one {@link Outliers} compares and caps together. Every decision is an event in
 * one queue, which guards all state here, keeps the cap exact and sends reports in order.
 */
final class OutlierPool implements HealthTracker {
  private static final Logger logger = LoggerFactory.getLogger(Outliers.class);

  final Outliers rules;
  final Time time;
  final ControlQueue queue = new ControlQueue(() -> {});

  private final Set<OutlierWatch> listed = new LinkedHashSet<>();
  private final Set<OutlierWatch> listedAndOut = new HashSet<>();
  private final Alarm nextSweep;
  private boolean warnedSinceSweep;

  OutlierPool(Outliers rules, Time time) {
    this.rules = rules;
    this.time = time;
    this.nextSweep = new Alarm(time, queue);
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    var watch = new OutlierWatch(this, server.id(), reporter);
    watch.onUpdated(server);
    return watch;
  }

  void list(OutlierWatch watch) {
    listed.add(watch);
    if (watch.isOut()) {
      listedAndOut.add(watch);
    }
    if (!nextSweep.isSet()) {
      nextSweep.set(rules.interval, this::sweep);
    }
  }

  void unlist(OutlierWatch watch) {
    listed.remove(watch);
    listedAndOut.remove(watch);
    if (listed.isEmpty()) {
      nextSweep.cancel();
    }
  }

  void onReturned(OutlierWatch watch) {
    listedAndOut.remove(watch);
  }

  void tryEject(OutlierWatch watch, String why) {
    if (!listed.contains(watch) || watch.isOut()) {
      return;
    } else if (hasRoomFor(watch)) {
      listedAndOut.add(watch);
      watch.eject(why);
    } else if (!warnedSinceSweep) {
      warnedSinceSweep = true;
      logger.warn(
          "{} is not ejected ({}): {} of {} servers are out, and maxEjectionPercent is {}",
          Checks.quote(watch.id),
          why,
          listedAndOut.size(),
          listed.size(),
          rules.maxEjectionPercent);
    }
  }

  private boolean hasRoomFor(OutlierWatch watch) {
    if (rules.maxEjectionPercent == 100) {
      return true;
    }
    long out = listedAndOut.size() + 1L;
    // The reporter knows of other trackers, but may not have caught up with our own ejections.
    boolean last = out == listed.size() || watch.reporter.isLastAvailable();
    return !last && (out == 1 || out * 100 <= (long) rules.maxEjectionPercent * listed.size());
  }

  private void sweep() {
    warnedSinceSweep = false;
    nextSweep.set(rules.interval, this::sweep);
    var samples = new ArrayList<Sample>(listed.size());
    for (OutlierWatch watch : listed) {
      if (!watch.isOut()) {
        samples.add(watch.takeSample());
      }
    }
    double lowestRate = lowestNormalRate(samples);
    // The worst go first, in case the cap leaves no room for all.
    samples.sort(Comparator.comparingDouble(Sample::successRate));
    for (Sample sample : samples) {
      String fault = faultOf(sample, lowestRate);
      sample.watch.onSwept(/* healthy= */ fault == null);
      if (fault != null) {
        tryEject(sample.watch, fault);
      }
    }
  }

  private @Nullable String faultOf(Sample sample, double lowestRate) {
    long calls = sample.calls();
    if (calls >= rules.failureMinCalls && sample.failures * 100 > calls * rules.failurePercent) {
      return sample.describe();
    } else if (calls >= rules.successRateMinCalls && sample.successRate() < lowestRate) {
      return sample.describe() + ", far more than on its peers";
    }
    return null;
  }

  /** Returns the success rate under which a server is an outlier, or 0 if none can be. */
  private double lowestNormalRate(List<Sample> samples) {
    double[] rates =
        samples.stream()
            .filter(sample -> sample.calls() >= rules.successRateMinCalls)
            .mapToDouble(Sample::successRate)
            .toArray();
    if (rules.successRateDeviations == 0 || rates.length < rules.successRateMinServers) {
      return 0;
    }
    double mean = Arrays.stream(rates).sum() / rates.length;
    double variance = Arrays.stream(rates).map(r -> (r - mean) * (r - mean)).sum() / rates.length;
    double roundingError = 1e-12; // or equal rates could fall under their own mean
    return mean - rules.successRateDeviations * Math.sqrt(variance) - roundingError;
  }

  /** One server's calls since the last sweep. */
  record Sample(OutlierWatch watch, long successes, long failures) {
    long calls() {
      return successes + failures;
    }

    double successRate() {
      return failures == 0 ? 1 : (double) successes / calls();
    }

    String describe() {
      return failures + " of " + calls() + " calls failed";
    }
  }
}
