package io.fairlead.core;

import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.support.ControlQueue;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Validate;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Linearizability and obstruction freedom, and proof that the check catches their absence. */
@Tag("slow")
final class LincheckTest {
  private static final List<Endpoint> ONE = servers("a");
  private static final Policy ONLY =
      (pool, previous) -> {
        Member member = pool.available().get(0);
        return request -> request.excludes(member) ? null : member;
      };

  @ParameterizedTest
  @ValueSource(classes = {OneLease.class, TotalLimit.class, ServerLimit.class, Events.class})
  void isLinearizableAndTakesNoLock(Class<?> subject) {
    check(subject);
  }

  @Test
  void catchesAPlantedLock() {
    assertThatThrownBy(() -> check(LockedLimit.class))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("non-blocking");
  }

  @Test
  void catchesAPlantedRace() {
    assertThatThrownBy(() -> check(RacyLimit.class))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("Invalid execution results");
  }

  private static void check(Class<?> subject) {
    new ModelCheckingOptions()
        .iterations(4)
        .invocationsPerIteration(100)
        .threads(2)
        .actorsPerThread(2)
        .actorsBefore(0)
        .actorsAfter(2)
        .minimizeFailedScenario(false)
        .checkObstructionFreedom(true)
        .check(subject);
  }

  /** Lincheck cannot trace AssertJ, whose {@code equals} throws. */
  private static void requireEqual(long actual, long expected) {
    if (actual != expected) {
      throw new AssertionError("Expected " + expected + " but found " + actual);
    }
  }

  private static Member freeMember() {
    return Pool.of(ONE, new FakeTime(), Randomness.seeded(1), delay -> {}).all().get(0);
  }

  private static Balancer<Endpoint> start(Balancer.Builder builder) {
    Balancer<Endpoint> balancer = builder.untimed().time(new FakeTime()).build();
    balancer.update(ONE);
    return balancer;
  }

  /** The first outcome stands, and is counted once. */
  public static final class OneLease {
    private final AtomicInteger ends = new AtomicInteger();
    private volatile Outcome heard;
    private final Member member = freeMember();
    private final Lease<Server> lease =
        member.track(
            Request.any(),
            new HealthTracker.Watch() {
              @Override
              public void onCallEnded(Outcome outcome, long latencyNanos) {
                ends.incrementAndGet();
                heard = outcome;
              }
            });

    @Operation
    public void success() {
      lease.success();
    }

    @Operation
    public void failure() {
      lease.failure();
    }

    @Operation
    public void close() {
      lease.close();
    }

    @Operation
    public Outcome outcome() {
      return lease.outcome();
    }

    @Validate
    public void countsAddUp() {
      boolean open = lease.outcome() == null;
      requireEqual(member.inFlight(), open ? 1 : 0);
      requireEqual(ends.get(), open ? 0 : 1);
      requireEqual(heard == lease.outcome() ? 1 : 0, 1);
    }
  }

  /** A limit of two, with one call open that may be ended. */
  public abstract static class Limit {
    private final Balancer<Endpoint> balancer;
    private final Lease<Endpoint> open;

    Limit(Balancer.Builder builder) {
      balancer = start(builder);
      open = balancer.acquire();
    }

    @Operation
    public boolean acquire() {
      return balancer.tryAcquire(Request.any()) != null;
    }

    // Ending is two steps, so a second caller could return before the first has freed the place.
    @Operation(runOnce = true)
    public void end() {
      open.success();
    }
  }

  public static final class TotalLimit extends Limit {
    public TotalLimit() {
      super(Balancer.builder(ONLY).maxInFlight(2));
    }
  }

  public static final class ServerLimit extends Limit {
    public ServerLimit() {
      super(Balancer.builder(ONLY).maxInFlightPerServer(2));
    }
  }

  /** A limit of one that looks, and then starts. */
  public static class RacyLimit {
    private final Member member = freeMember();

    @Operation
    public boolean acquire() {
      return tryStart();
    }

    boolean tryStart() {
      return member.inFlight() < 1 && member.track(Request.any().streaming()).outcome() == null;
    }
  }

  /** Mends that race with a lock. */
  public static final class LockedLimit extends RacyLimit {
    @Override
    synchronized boolean tryStart() {
      return super.tryStart();
    }
  }

  /** Every event runs once, alone, and is published; and every merged request is met. */
  public static final class Events {
    private final AtomicInteger submitted = new AtomicInteger();
    private final ControlQueue queue = new ControlQueue(this::publish);
    private final AtomicInteger requested = new AtomicInteger();
    private final Runnable trigger = queue.coalescing(() -> this.met = requested.get());
    private int met;
    private int ran;
    private int published;

    @Operation
    public void submit() {
      submitted.incrementAndGet();
      queue.execute(() -> ran++);
    }

    @Operation
    public void submitNested() {
      queue.execute(this::submit);
    }

    @Operation
    public void request() {
      requested.incrementAndGet();
      trigger.run();
    }

    private void publish() {
      published = ran;
    }

    @Validate
    public void noneIsLost() {
      requireEqual(published, submitted.get());
      requireEqual(met, requested.get());
    }
  }
}
