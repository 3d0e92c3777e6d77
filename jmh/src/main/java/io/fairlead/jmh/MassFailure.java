package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.health.Outliers;
import io.fairlead.picker.PolicyRegistry;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Half of a pool fails and recovers under traffic, on real time and threads. It prints the most CPU
 * time that any one pick or completion took, and the CPU time of the library's own threads.
 */
public final class MassFailure {
  private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
  private static final int WARM_UPS = 2;
  private static final int RUNS = 5;
  private static final int KEYS = 1 << 20;

  /** Traffic in proportion to the pool, so that the failure takes as long at each size. */
  private static final int CALLS_A_SECOND_PER_SERVER = 10;

  private final Request[] requests = new Request[KEYS];
  private final AtomicLong workerNanos = new AtomicLong();
  private final AtomicInteger builds = new AtomicInteger();
  private long worstNanos;

  /**
   * The worst reading around no work at all. A virtual machine can charge a thread for its own
   * pauses.
   */
  private long noiseNanos;

  private int calls;

  private MassFailure() {
    Arrays.setAll(requests, i -> Request.of("key" + i));
  }

  /** Prints a row for each policy and size, with the medians of five runs. */
  public static void main(String[] args) {
    var benchmark = new MassFailure();
    System.out.println(
        "| Policy | Servers | Worst pick or completion | Worst empty interval | Control path | Builds |\n|---|--:|--:|--:|--:|--:|");
    for (String name : List.of("adaptive", "ring_hash", "maglev")) {
      for (int servers : new int[] {1000, 10_000}) {
        benchmark.print(name, servers);
      }
    }
  }

  private void print(String name, int servers) {
    var worsts = new long[RUNS];
    var noises = new long[RUNS];
    var totals = new long[RUNS];
    for (int run = -WARM_UPS; run < RUNS; run++) {
      failAndRecover(PolicyRegistry.ofDefaults().parse(name), servers);
      if (run >= 0) {
        worsts[run] = worstNanos;
        noises[run] = noiseNanos;
        totals[run] = workerNanos.get();
      }
    }
    Stream.of(worsts, noises, totals).forEach(Arrays::sort);
    System.out.printf(
        Locale.ROOT,
        "| `%s` | %,d | %.2f ms (%.2f to %.2f) | %.2f ms | %.0f ms | %d |%n",
        name,
        servers,
        (double) worsts[RUNS / 2] / 1e6,
        (double) worsts[0] / 1e6,
        (double) worsts[RUNS - 1] / 1e6,
        (double) noises[RUNS / 2] / 1e6,
        (double) totals[RUNS / 2] / 1e6,
        builds.get());
  }

  private void failAndRecover(Policy policy, int size) {
    List<Endpoint> servers =
        IntStream.range(0, size)
            .mapToObj(i -> Endpoint.of("10.0." + i / 250 + "." + i % 250, 80).withPriority(i % 2))
            .toList();
    Policy counted =
        (pool, previous) -> {
          builds.incrementAndGet();
          return policy.build(pool, previous);
        };
    // One failure ejects, since the adaptive policy would avoid a server before it had failed five
    // times.
    Outliers outliers =
        Outliers.builder()
            .consecutiveFailures(1)
            .maxEjectionPercent(100)
            .baseEjectionTime(Duration.ofSeconds(3))
            .build();
    try (Balancer<Endpoint> balancer =
        Balancer.builder(counted).health(outliers).time(new MeteredTime()).build()) {
      balancer.update(servers);
      call(balancer, size, 1, /* failing= */ false);
      workerNanos.set(0);
      builds.set(0);
      worstNanos = 0;
      noiseNanos = 0;
      call(balancer, size, 1, /* failing= */ true);
      if (balancer.stats().rows().stream().filter(Stats.Row::degraded).count() < size * 0.45) {
        throw new AssertionError("Too few servers were ejected to call it a mass failure");
      }
      call(balancer, size, 5, /* failing= */ false);
      if (balancer.stats().rows().stream().anyMatch(Stats.Row::degraded)) {
        throw new AssertionError("Some servers did not recover");
      }
    }
  }

  private void call(Balancer<Endpoint> balancer, int size, int seconds, boolean failing) {
    long start = System.nanoTime();
    long rate = (long) size * CALLS_A_SECOND_PER_SERVER;
    for (long made = 0; made < rate * seconds; made++) {
      long early = start + made * 1_000_000_000 / rate - System.nanoTime();
      if (early > 1_000_000) {
        LockSupport.parkNanos(early);
      }
      long before = THREADS.getCurrentThreadCpuTime();
      Lease<Endpoint> lease = balancer.acquire(requests[calls++ & (KEYS - 1)]);
      long between = THREADS.getCurrentThreadCpuTime();
      if (failing && lease.server().priority() == 1) {
        lease.failure();
      } else {
        lease.success();
      }
      long after = THREADS.getCurrentThreadCpuTime();
      noiseNanos = Math.max(noiseNanos, THREADS.getCurrentThreadCpuTime() - after);
      worstNanos = Math.max(worstNanos, Math.max(between - before, after - between));
    }
  }

  /** Real time that adds up the CPU time of its timers and workers. */
  private final class MeteredTime implements Time {
    @Override
    public long nanoTime() {
      return System.nanoTime();
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
      return Time.system().schedule(delay, metered(task));
    }

    @Override
    public void offload(Runnable task) {
      Time.system().offload(metered(task));
    }

    private Runnable metered(Runnable task) {
      return () -> {
        long before = THREADS.getCurrentThreadCpuTime();
        task.run();
        workerNanos.addAndGet(THREADS.getCurrentThreadCpuTime() - before);
      };
    }
  }
}
