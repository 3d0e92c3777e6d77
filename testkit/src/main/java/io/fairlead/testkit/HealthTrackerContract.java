package io.fairlead.testkit;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Watch;
import io.fairlead.Outcome;
import io.fairlead.Server;
import io.fairlead.support.Randomness;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/**
 * What every {@link HealthTracker} must do, as JUnit tests. Extend it, return your tracker, and say
 * how a server falls ill and recovers. The tracker is bound to {@link #time}, and must have
 * reported by the time either method returns.
 *
 * <p>Tests watch the three {@link #servers}, and make only the first of them ill.
 */
public abstract class HealthTrackerContract {
  private static final Duration LONG = Duration.ofHours(1);

  private final FakeTime time = new FakeTime();

  /** For subclasses. */
  protected HealthTrackerContract() {}

  /** Returns the tracker to test. Each test calls it once. */
  protected abstract HealthTracker tracker();

  /** Makes the tracker hold out {@code server} and no other, advancing the time if need be. */
  protected abstract void makeUnhealthy(Server server, Watch watch);

  /** Makes the tracker pass {@code server}, whether it is new, ill or well already. */
  protected abstract void makeHealthy(Server server, Watch watch);

  /** Returns the clock, which is new for each test. */
  protected final FakeTime time() {
    return time;
  }

  /** Returns the servers that tests watch. */
  protected final List<Endpoint> servers() {
    return TestServers.servers(3);
  }

  /** Binding sets no timer, and keeps the name and whether the tracker is advisory. */
  @Test
  public void bindsWithoutSideEffects() {
    HealthTracker tracker = tracker();
    HealthTracker bound = tracker.bind(time, Randomness.seeded(1));
    assertThat(bound.name()).isNotBlank().isEqualTo(tracker.name());
    assertThat(bound.isAdvisory()).isEqualTo(tracker.isAdvisory());
    assertThat(time.pendingTimers()).as("timers").isZero();
  }

  /** An ill server alone is held out, with a reason, and each time is let back when it recovers. */
  @Test
  public void reportsIllnessAndRecovery() {
    List<Subject> all = watchAll();
    Subject first = all.get(0);
    for (int round = 0; round < 3; round++) {
      makeUnhealthy(first.server, first.watch);
      assertThat(all).extracting(Subject::state).containsExactly(TRANSIENT_FAILURE, READY, READY);
      assertThat(first.reports.reason).as("reason").isNotBlank();
      makeHealthy(first.server, first.watch);
      assertThat(first.state()).isEqualTo(READY);
    }
  }

  /** Successes and cancellations, timed or not, are nothing against a server. */
  @Test
  public void holdsNothingAgainstCancelledCalls() {
    Subject first = watchAll().get(0);
    for (int i = 0; i < 1000; i++) {
      first.watch.onCallEnded(i < 10 ? Outcome.SUCCESS : Outcome.CANCELLED, i % 3 - 1);
    }
    assertThat(first.state()).isEqualTo(READY);
    time.advance(Duration.ofSeconds(15));
    assertThat(first.state()).isEqualTo(READY);
  }

  /** A new weight or zone neither cures a server nor makes it ill. */
  @Test
  public void keepsHealthAcrossUpdates() {
    List<Subject> all = watchAll();
    makeUnhealthy(all.get(0).server, all.get(0).watch);
    all.forEach(subject -> subject.watch.onUpdated(subject.server.withWeight(5).withZone("z")));
    assertThat(all).extracting(Subject::state).containsExactly(TRANSIENT_FAILURE, READY, READY);
  }

  /** A server that is removed and listed again before its watch closes is still watched. */
  @Test
  public void resumesWhenAServerIsListedAgain() {
    Subject first = watchAll().get(0);
    first.watch.onRemoved();
    first.watch.onCallEnded(Outcome.SUCCESS, 1);
    first.watch.onUpdated(first.server);
    makeUnhealthy(first.server, first.watch);
    assertThat(first.state()).isEqualTo(TRANSIENT_FAILURE);
    makeHealthy(first.server, first.watch);
    assertThat(first.state()).isEqualTo(READY);
  }

  /** Closing twice is harmless, and leaves no timer, connection or late report. */
  @Test
  public void fallsSilentOnceClosed() {
    List<Subject> all = watchAll();
    makeUnhealthy(all.get(0).server, all.get(0).watch);
    for (Subject subject : all) {
      subject.watch.close();
      subject.watch.close();
      subject.reports.count.set(0);
      for (int i = 0; i < 100; i++) {
        subject.watch.onCallEnded(Outcome.FAILURE, 1);
      }
      subject.watch.onUpdated(subject.server);
      subject.watch.connect();
      assertThat(subject.watch.connection()).as("connection").isNull();
    }
    assertThat(time.pendingTimers()).as("timers").isZero();
    time.advance(LONG);
    assertThat(all)
        .allSatisfy(subject -> assertThat(subject.reports.count).as("late reports").hasValue(0));
  }

  /** Timers and memory follow the current pool while 100,000 servers pass through it. */
  @Test
  public void forgetsServersThatAreGone() {
    HealthTracker bound = tracker().bind(time, Randomness.seeded(1));
    watchAll(bound);
    int timers = time.pendingTimers();
    WeakReference<Reports> early = passThrough(bound, server("early"));
    Endpoint template = server("passing");
    for (int i = 0; i < 100_000; i++) {
      passThrough(bound, template.withId("passing-" + i));
    }
    assertThat(time.pendingTimers()).as("timers").isLessThanOrEqualTo(timers);
    for (int i = 0; i < 10 && early.get() != null; i++) {
      System.gc();
    }
    assertThat(early.get()).as("the reporter of a closed watch").isNull();
    passThrough(bound, template); // the tracker was still in use, so it was not collected too
  }

  /** Outcomes may race, and a watch's reports still come one at a time. */
  @Test
  public void takesOutcomesFromManyThreads() {
    Subject first = watchAll().get(0);
    Threads.race(
        4,
        thread -> {
          for (int i = 0; i < 10_000; i++) {
            first.watch.onCallEnded(i % 50 < 30 ? Outcome.FAILURE : Outcome.SUCCESS, i);
          }
        });
    makeHealthy(first.server, first.watch);
    assertThat(first.state()).isEqualTo(READY);
    assertThat(first.reports.overlapped).as("reports overlapped").isFalse();
  }

  /** A balancer passes over the ill server, and its stats name the tracker. */
  @Test
  public void worksInABalancer() {
    HealthTracker bound = tracker().bind(time, Randomness.seeded(1));
    var watches = new HashMap<String, Watch>();
    HealthTracker spy =
        new HealthTracker() {
          @Override
          public Watch watch(Server server, Reporter reporter) {
            return watches.computeIfAbsent(server.id(), id -> bound.watch(server, reporter));
          }

          @Override
          public String name() {
            return bound.name();
          }
        };
    try (Balancer<Endpoint> balancer =
        Balancer.builder(TestPolicies.deterministicWrr()).health(spy).time(time).build()) {
      balancer.update(servers());
      servers().forEach(server -> makeHealthy(server, requireNonNull(watches.get(server.id()))));
      PickAssert.assertThatPicks(balancer).isRoundRobin("s0", "s1", "s2");
      makeUnhealthy(servers().get(0), requireNonNull(watches.get("s0")));
      PickAssert.assertThatPicks(balancer).isRoundRobin("s1", "s2");
      assertThat(balancer.stats().row("s0").tracker()).isEqualTo(bound.name());
    }
    assertThat(time.pendingTimers()).as("timers").isZero();
  }

  private List<Subject> watchAll() {
    return watchAll(tracker().bind(time, Randomness.seeded(1)));
  }

  private List<Subject> watchAll(HealthTracker bound) {
    var all = new ArrayList<Subject>();
    for (Endpoint server : servers()) {
      var reports = new Reports();
      all.add(new Subject(server, bound.watch(server, reports), reports));
    }
    all.forEach(subject -> makeHealthy(subject.server, subject.watch));
    assertThat(all).extracting(Subject::state).as("states once made healthy").containsOnly(READY);
    return all;
  }

  private static WeakReference<Reports> passThrough(HealthTracker bound, Server server) {
    var reports = new Reports();
    try (Watch watch = bound.watch(server, reports)) {
      watch.onCallEnded(Outcome.FAILURE, 1);
      watch.onRemoved();
    }
    return new WeakReference<>(reports);
  }

  private record Subject(Endpoint server, Watch watch, Reports reports) {
    ConnectivityState state() {
      return reports.state;
    }
  }

  /** Keeps the last report as a balancer does, for which a failure stands until READY. */
  private static final class Reports implements HealthTracker.Reporter {
    final AtomicInteger count = new AtomicInteger();
    final AtomicInteger inside = new AtomicInteger();
    volatile boolean overlapped;
    volatile ConnectivityState state = READY;
    volatile String reason = "";

    @Override
    public void report(ConnectivityState reported, String why) {
      if (inside.incrementAndGet() > 1) {
        overlapped = true;
      }
      count.incrementAndGet();
      if (reported == TRANSIENT_FAILURE || reported == ConnectivityState.SHUTDOWN) {
        state = TRANSIENT_FAILURE;
        reason = why;
      } else if (reported == READY || state != TRANSIENT_FAILURE) {
        state = reported;
      }
      inside.decrementAndGet();
    }
  }
}
