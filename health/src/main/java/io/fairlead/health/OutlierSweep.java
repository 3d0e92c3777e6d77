package io.fairlead.health;

import io.fairlead.health.OutlierRecord.Sample;
import io.fairlead.health.OutlierWatch.EjectionReason;
import io.fairlead.health.OutlierWatch.Rule;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** One periodic comparison of the servers that are in, by their calls since the last. */
final class OutlierSweep {
  /** Equal servers differ by this much in the G-test about once in a million sweeps. */
  private static final double SIGNIFICANT = 23;

  /** A smaller gap in the share of failures is not worth a server's capacity. */
  private static final double SMALLEST_GAP = 0.005;

  /** Keeps equal rates from falling under their own mean. */
  private static final double ROUNDING_ERROR = 1e-12;

  private final Outliers rules;
  private final Map<OutlierWatch, Sample> samples = new LinkedHashMap<>();
  private final Sample total;
  private final double highestNormalShare;

  OutlierSweep(Outliers rules, List<OutlierWatch> watches) {
    this.rules = rules;
    watches.forEach(watch -> samples.put(watch, watch.record.takeSample()));
    this.total = samples.values().stream().reduce(new Sample(0, 0, 0), Sample::plus);
    this.highestNormalShare = highestNormalShare();
  }

  /** Returns the share of all calls that failed or met an overloaded server. */
  double shareNotServed() {
    long lost = total.failures() + total.overloads();
    return lost == 0 ? 0 : (double) lost / (double) (lost + total.successes());
  }

  /** Charges the outliers, worst first in case the cap leaves no room for all. */
  void judge(BiConsumer<OutlierWatch, EjectionReason> queueCheck) {
    var charges = new ArrayList<Map.Entry<OutlierWatch, EjectionReason>>();
    samples.forEach(
        (watch, sample) -> {
          EjectionReason charge = chargeFor(sample);
          watch.onSwept(/* earnedForgiveness= */ charge == null && sample.successes() > 0);
          if (charge != null) {
            charges.add(Map.entry(watch, charge));
          }
        });
    charges.sort(Comparator.comparingDouble(entry -> -entry.getValue().severity()));
    charges.forEach(entry -> queueCheck.accept(entry.getKey(), entry.getValue()));
  }

  private @Nullable EjectionReason chargeFor(Sample sample) {
    long calls = sample.calls();
    String failed = sample.failures() + " of " + calls + " calls failed";
    if (calls >= rules.failureMinCalls && sample.failures() * 100 > calls * rules.failurePercent) {
      return new EjectionReason(Rule.SHARE, sample.successes() == 0, sample.failureShare(), failed);
    } else if (calls >= rules.successRateMinCalls
        && sample.failureShare() > highestNormalShare
        && isBeyondChance(sample)) {
      return new EjectionReason(
          Rule.RATE, false, sample.failureShare(), failed + ", far more than on its peers");
    } else if (sample.successes() == 0
        && sample.overloads() >= rules.failureMinCalls
        && rules.failurePercent < 100
        && total.successes() > total.overloads() - sample.overloads()) {
      return new EjectionReason(
          Rule.SHARE,
          false,
          1,
          "it was overloaded for " + sample.overloads() + " calls and answered none");
    }
    return null;
  }

  /** Returns the share of failures above which a server is an outlier, or 1 if none can be. */
  private double highestNormalShare() {
    double[] shares =
        samples.values().stream()
            .filter(sample -> sample.calls() >= rules.successRateMinCalls)
            .mapToDouble(Sample::failureShare)
            .toArray();
    if (rules.successRateDeviations == 0 || shares.length < rules.successRateMinServers) {
      return 1;
    }
    double mean = Arrays.stream(shares).sum() / shares.length;
    double variance = Arrays.stream(shares).map(s -> (s - mean) * (s - mean)).sum() / shares.length;
    return mean + rules.successRateDeviations * Math.sqrt(variance) + ROUNDING_ERROR;
  }

  /**
   * Compares the server with all its peers together, by the G-test for two proportions. Standard
   * deviations alone cannot do this: one failure in a flawless pool of five is two of them out.
   */
  private boolean isBeyondChance(Sample own) {
    var peers =
        new Sample(total.successes() - own.successes(), total.failures() - own.failures(), 0);
    return own.failureShare() - peers.failureShare() >= SMALLEST_GAP
        && 2 * (logLikelihood(own) + logLikelihood(peers) - logLikelihood(total)) > SIGNIFICANT;
  }

  private static double logLikelihood(Sample sample) {
    double share = sample.failureShare();
    return share == 0 || share == 1
        ? 0
        : (double) sample.failures() * Math.log(share)
            + (double) sample.successes() * Math.log1p(-share);
  }
}
