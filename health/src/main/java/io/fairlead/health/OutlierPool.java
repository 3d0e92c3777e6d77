package io.fairlead.health;

import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.Time.Alarm;
import io.fairlead.health.OutlierWatch.EjectionReason;
import io.fairlead.health.OutlierWatch.Rule;
import io.fairlead.health.OutlierWatch.Standing;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The servers that one {@link Outliers} compares and caps together. Every decision is an event in
 * one queue, which guards all state here, keeps the cap exact and sends reports in order.
 *
 * <p>The cap exists to keep capacity in use. A server that answers nothing adds no capacity, so by
 * default the cap does not bind it. A cap also limits the damage of a fault that all servers share.
 * {@link EarlyTrials} does that here.
 */
final class OutlierPool implements HealthTracker {
  private static final Logger logger = LoggerFactory.getLogger(Outliers.class);

  /** A run of failures that is less likely than this is not put down to chance. */
  private static final double CHANCE = 1e-7;

  /** So many failures in a row are never put down to chance. */
  private static final int LONGEST_RUN_BY_CHANCE = 100;

  private static final int PEERS_SAMPLED = 15;

  /** Passes over more servers than this are kept off timers and off threads that end calls. */
  private static final int FEW_SERVERS = 32;

  final Time time;
  final ControlQueue queue;
  final EarlyTrials earlyTrials;

  private final List<OutlierWatch> listed = new ArrayList<>();

  /** The listed servers that are out, longest first. */
  private final Set<OutlierWatch> out = new LinkedHashSet<>();

  /** Those of them that the cap counts. */
  private final Set<OutlierWatch> capped = new LinkedHashSet<>();

  private final Alarm nextSweep;
  private volatile Outliers rules;
  private boolean warnedSinceSweep;

  OutlierPool(Outliers rules, Time time) {
    this.rules = rules;
    this.time = time;
    this.queue = new ControlQueue(() -> {}, time::offload);
    this.nextSweep = Alarm.weak(time, queue);
    this.earlyTrials = new EarlyTrials(this);
  }

  Outliers rules() {
    return rules;
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    var watch = new OutlierWatch(this, server.id(), reporter);
    watch.onUpdated(server);
    return watch;
  }

  @Override
  public boolean adopt(HealthTracker replacement) {
    if (replacement instanceof Outliers next) {
      queue.executeAndWait(() -> retune(next));
    }
    return replacement instanceof Outliers;
  }

  // ---- Everything below runs in the queue.

  /** An ejection stands, unless the new settings ease the rule behind it or leave it no room. */
  private void retune(Outliers next) {
    Outliers old = rules;
    rules = next;
    if (nextSweep.isSet() && !next.interval.equals(old.interval)) {
      scheduleSweep();
    }
    for (OutlierWatch watch : List.copyOf(out)) {
      onStandingChanged(watch);
      if (eases(watch.charge().rule(), old, next)) {
        watch.restore(/* proven= */ false);
      }
    }
    while (!capped.isEmpty() && !isWithinCap(capped.size())) {
      mildestCapped().restore(/* proven= */ false);
    }
  }

  private static boolean eases(Rule rule, Outliers old, Outliers next) {
    return switch (rule) {
      case RUN ->
          next.consecutiveFailures == 0 || next.consecutiveFailures > old.consecutiveFailures;
      case SHARE -> next.failurePercent > old.failurePercent;
      case RATE ->
          next.successRateDeviations == 0 || next.successRateDeviations > old.successRateDeviations;
    };
  }

  void list(OutlierWatch watch) {
    if (watch.index < 0) {
      watch.index = listed.size();
      listed.add(watch);
      onStandingChanged(watch);
    }
    if (!nextSweep.isSet()) {
      scheduleSweep();
    }
  }

  List<OutlierWatch> listed() {
    return Collections.unmodifiableList(listed);
  }

  void unlist(OutlierWatch watch) {
    if (watch.index >= 0) {
      OutlierWatch last = listed.remove(listed.size() - 1);
      if (!last.equals(watch)) {
        listed.set(watch.index, last);
        last.index = watch.index;
      }
      watch.index = -1;
      onStandingChanged(watch);
    }
    if (listed.isEmpty()) {
      nextSweep.cancel();
    }
  }

  void onStandingChanged(OutlierWatch watch) {
    out.remove(watch);
    capped.remove(watch);
    if (watch.index >= 0 && watch.standing() == Standing.OUT) {
      out.add(watch);
      if (isCapped(watch.charge())) {
        capped.add(watch);
      }
    }
    earlyTrials.onStandingChanged(watch, /* watching= */ !out.isEmpty() && !rules.capIsSet);
  }

  /** Returns the server that has been out longest. There must be one. */
  OutlierWatch longestOut() {
    return out.iterator().next();
  }

  boolean hasListed() {
    return !listed.isEmpty();
  }

  int outCount() {
    return out.size();
  }

  /** Gives every server that is out its trial now. */
  void releaseAll() {
    passOver(out.size(), () -> List.copyOf(out).forEach(OutlierWatch::release));
  }

  /** Drops the failures of an outage that all shared, which say nothing about any one server. */
  void forgetSamples() {
    passOver(listed.size(), () -> listed.forEach(watch -> watch.record.takeSample()));
  }

  private void passOver(int servers, Runnable pass) {
    if (servers <= FEW_SERVERS) {
      pass.run();
    } else {
      queue.executeCostly(pass);
    }
  }

  void judgeRun(OutlierWatch watch, int run) {
    if (watch.standing() != Standing.IN) {
      return;
    }
    double usual = typicalShareBeside(watch);
    boolean outright = !isChance(run, Math.max(usual, watch.record.share()));
    if (outright || rules.runIsSet || !isChance(run, usual)) {
      double severity = outright ? 1 : watch.record.share();
      tryEject(
          watch,
          new EjectionReason(
              Rule.RUN, outright, severity, run == 1 ? "a failure" : run + " failures in a row"));
    }
  }

  private static boolean isChance(int run, double failureShare) {
    return run < LONGEST_RUN_BY_CHANCE && Math.pow(failureShare, run) > CHANCE;
  }

  /** Returns the median share of failures among a few peers that are in and have answered calls. */
  private double typicalShareBeside(OutlierWatch watch) {
    double[] shares =
        IntStream.rangeClosed(1, Math.min(PEERS_SAMPLED, listed.size() - 1))
            .mapToObj(step -> listed.get((watch.index + step) % listed.size()).record)
            .filter(OutlierRecord::hasAnswered)
            .mapToDouble(OutlierRecord::share)
            .sorted()
            .toArray();
    return shares.length == 0 ? 0 : shares[(shares.length - 1) / 2];
  }

  boolean tryEject(OutlierWatch watch, EjectionReason charge) {
    if (watch.index < 0) {
      return false;
    } else if (!isCapped(charge) || makeRoomFor(watch, charge)) {
      watch.eject(charge);
      return true;
    } else if (!warnedSinceSweep) {
      warnedSinceSweep = true;
      ControlQueue.guard(
          () ->
              logger.warn(
                  "{} is not ejected ({}): {} of {} servers are out, and maxEjectionPercent is {}",
                  Checks.quote(watch.id),
                  charge.why(),
                  out.size(),
                  listed.size(),
                  rules.maxEjectionPercent));
    }
    return false;
  }

  private boolean isCapped(EjectionReason charge) {
    return rules.capIsSet || !charge.outright();
  }

  private boolean makeRoomFor(OutlierWatch watch, EjectionReason charge) {
    if (rules.maxEjectionPercent == 100) {
      return true;
    } else if (out.size() + 1 == listed.size() || watch.reporter.isLastAvailable()) {
      // The reporter knows of other trackers, but may not have caught up with our own ejections.
      return false;
    } else if (isWithinCap(capped.size() + 1)) {
      return true;
    }
    // Under the default cap a clearly worse server takes the place of a milder one.
    OutlierWatch mildest = mildestCapped();
    boolean swaps = !rules.capIsSet && charge.severity() > 1.5 * mildest.charge().severity();
    if (swaps) {
      mildest.restore(/* proven= */ false);
    }
    return swaps;
  }

  private boolean isWithinCap(long count) {
    return count == 1 || count * 100 <= (long) rules.maxEjectionPercent * listed.size();
  }

  /** Looks at only a few, because this can run on a thread that ends a call. */
  private OutlierWatch mildestCapped() {
    return capped.stream()
        .limit(FEW_SERVERS)
        .min(Comparator.comparingDouble(watch -> watch.charge().severity()))
        .orElseThrow();
  }

  private void scheduleSweep() {
    nextSweep.set(
        rules.interval,
        () -> {
          scheduleSweep();
          passOver(listed.size(), this::sweep);
        });
  }

  private void sweep() {
    warnedSinceSweep = false;
    var sweep =
        new OutlierSweep(
            rules, listed.stream().filter(watch -> watch.standing() != Standing.OUT).toList());
    if (!rules.capIsSet) {
      // An ejection does harm once the servers that are left fail as often as the ejected one did.
      List.copyOf(capped).stream()
          .filter(watch -> watch.charge().severity() < sweep.shareNotServed())
          .forEach(OutlierWatch::release);
    }
    sweep.judge(this::tryEject);
  }
}
