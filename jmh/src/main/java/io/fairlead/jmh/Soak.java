package io.fairlead.jmh;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Makes calls from many threads while membership, health and policy churn, and fails on any
 * exception, stale pick, lost count or growth of the heap.
 */
public final class Soak {
  private static final int POOL = 50;
  private static final int HEAP_SAMPLES = 10;
  private static final long MOST_HEAP_GROWTH = 8 << 20;

  private final List<Policy> policies =
      Subjects.POLICIES.stream()
          .map(name -> name.equals("maglev") ? Policies.maglev(5003) : Subjects.policy(name, POOL))
          .toList();
  private final Map<String, HealthTracker.Reporter> reporters = new ConcurrentHashMap<>();
  private final Balancer<Numbered> balancer =
      Balancer.builder(policies.get(0)).health(Outliers.ofDefaults()).health(this::watch).build();
  private final LongAdder successes = new LongAdder();
  private final LongAdder failures = new LongAdder();
  private final LongAdder cancellations = new LongAdder();

  /** Every server numbered below this has been removed by an update that has returned. */
  private volatile long oldestListed;

  private record Numbered(long number, String id, String zone) implements Server {}

  private Soak() {}

  /**
   * Takes {@code platform} for 100 million calls on 8 threads, or {@code virtual} for 100,000
   * threads.
   */
  public static void main(String[] args) throws ReflectiveOperationException, InterruptedException {
    if (List.of(args).equals(List.of("virtual"))) {
      var executor =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      new Soak().run(executor, 100_000, 100, /* yields= */ true);
    } else if (List.of(args).equals(List.of("platform"))) {
      new Soak().run(Executors.newFixedThreadPool(8), 8, 12_500_000, /* yields= */ false);
    } else {
      throw new IllegalArgumentException("Expected platform or virtual, but got " + List.of(args));
    }
  }

  private HealthTracker.Watch watch(Server server, HealthTracker.Reporter reporter) {
    reporters.put(server.id(), reporter);
    return new HealthTracker.Watch() {
      @Override
      public void close() {
        reporters.remove(server.id());
      }
    };
  }

  private void run(ExecutorService executor, int threads, int callsEach, boolean yields)
      throws InterruptedException {
    long start = System.nanoTime();
    long calls = (long) threads * callsEach;
    churn(0);
    var callers = new CompletableFuture<?>[threads];
    var gate = new CompletableFuture<@Nullable Void>();
    Arrays.setAll(
        callers, i -> CompletableFuture.runAsync(() -> call(gate, callsEach, yields), executor));
    CompletableFuture<?> all = CompletableFuture.allOf(callers);
    executor.shutdown();
    gate.complete(null);

    var heaps = new ArrayList<Long>();
    long rounds = 0;
    while (!all.isDone()) {
      churn(++rounds);
      if (successes.sum() > (heaps.size() + 1) * calls / HEAP_SAMPLES) {
        heaps.add(Footprint.liveHeap());
      }
      Thread.sleep(1);
    }
    all.join();
    churn(++rounds);

    Stats stats = balancer.stats();
    List<Long> counted =
        List.of(stats.calls(), stats.successes(), stats.failures(), stats.cancellations());
    List<Long> made = List.of(calls, successes.sum(), failures.sum(), cancellations.sum());
    long growth = Collections.max(heaps) - heaps.get(0);
    System.out.printf(
        Locale.ROOT,
        "%,d calls on %,d threads in %.0f s, with %,d rounds of churn%ncounted %s, made %s, %d in flight, %d watches open%nlive heap in KB: %s%n",
        calls,
        threads,
        (System.nanoTime() - start) / 1e9,
        rounds,
        counted,
        made,
        stats.inFlight(),
        reporters.size(),
        heaps.stream().map(bytes -> bytes >> 10).toList());
    check(counted.equals(made) && stats.inFlight() == 0, "the counts do not add up");
    check(reporters.size() == POOL, "watches have leaked");
    check(growth < MOST_HEAP_GROWTH, "the heap grew by " + growth + " bytes");
    balancer.close();
  }

  /**
   * Slides the list on by one server, flips another's health, and now and then changes the policy.
   */
  private void churn(long round) {
    balancer.update(
        LongStream.range(round, round + POOL)
            .mapToObj(n -> new Numbered(n, "s" + n, "zone" + n % 3))
            .toList());
    oldestListed = round;
    var random = ThreadLocalRandom.current();
    requireNonNull(reporters.get("s" + (round + random.nextInt(POOL))))
        .report(
            random.nextBoolean() ? ConnectivityState.READY : ConnectivityState.TRANSIENT_FAILURE,
            "churn");
    if (round % 10 == 0) {
      balancer.setPolicy(policies.get(random.nextInt(policies.size())));
    }
    check(balancer.stats().error().isEmpty(), "a policy failed");
  }

  @SuppressWarnings(
      "ThreadPriorityCheck") // yielding with a lease open makes virtual threads overlap
  private void call(CompletableFuture<?> gate, int count, boolean yields) {
    gate.join();
    for (int i = 0; i < count; i++) {
      long bits = ThreadLocalRandom.current().nextLong();
      long oldest = oldestListed;
      Lease<Numbered> lease =
          balancer.acquire(bits < 0 ? Request.any() : Request.ofHash(bits << 1));
      check(lease.server().number >= oldest, "picked a server whose removal had returned");
      if (yields) {
        Thread.yield();
      }
      switch ((int) bits & 63) {
        case 0 -> end(lease::failure, failures);
        case 1 -> end(lease::cancel, cancellations);
        default -> end(lease::success, successes);
      }
    }
  }

  private static void end(Runnable outcome, LongAdder count) {
    outcome.run();
    count.increment();
  }

  private static void check(boolean condition, String otherwise) {
    if (!condition) {
      throw new AssertionError(otherwise);
    }
  }
}
