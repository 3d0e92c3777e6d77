package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.Slices.DRAINING;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.pod;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A service of 5,000 pods, in slices of 100 as Kubernetes makes them. */
@Tag("slow")
class LargeServiceTest extends WatchFixture {
  private final BlockingQueue<List<Endpoint>> lists = new LinkedBlockingQueue<>();

  private void putSlice(int number, int draining) {
    api.put(
        Slices.slice(
            "s" + number,
            IntStream.range(0, 100)
                .mapToObj(i -> pod(100 * number + i, i < draining ? DRAINING : READY))
                .toArray(String[]::new)));
  }

  /** Each list goes to the balancer, and then needs a permit before the source may go on. */
  private ServerSource.Subscription subscribe(Semaphore permits) {
    IntStream.range(0, 50).forEach(number -> putSlice(number, 0));
    return builder
        .build()
        .subscribe(
            new ServerSource.Sink<>() {
              @Override
              public void update(Collection<? extends Endpoint> servers) {
                balancer.update(servers);
                lists.add(List.copyOf(servers));
                permits.acquireUninterruptibly();
              }

              @Override
              public void reportError(Throwable error) {
                balancer.reportError(error);
              }
            },
            time);
  }

  private List<Endpoint> nextList() throws InterruptedException {
    return lists.poll(60, TimeUnit.SECONDS);
  }

  @Test
  void aChangeRemakesOneSliceAndABurstSharesOneList() throws InterruptedException {
    var permits = new Semaphore(1);
    try (var subscription = subscribe(permits)) {
      Set<Endpoint> before = Collections.newSetFromMap(new IdentityHashMap<>());
      before.addAll(nextList());
      putSlice(3, 0);
      api.bookmark();
      putSlice(7, 1);
      assertThat(nextList())
          .hasSize(5000)
          .filteredOn(server -> !before.contains(server))
          .hasSize(100);

      // The subscriber is now stuck. The next watch starts only after all these events.
      IntStream.range(0, 50).forEach(number -> putSlice(number, 2));
      clock.advance(Duration.ofSeconds(30));
      api.endWatches();
      eventually(() -> assertThat(lastRequest()).containsEntry("resourceVersion", api.version()));
      permits.release(100);
      assertThat(nextList()).filteredOn(Endpoint::draining).hasSize(100);
      assertThat(api.requests).filteredOn(query -> query.containsKey("limit")).hasSize(3);
    }
  }

  /**
   * Prints the CPU time of the client's threads for each change, the balancer's update included.
   */
  @Test
  void measuresAChange() throws InterruptedException {
    try (var subscription = subscribe(new Semaphore(Integer.MAX_VALUE))) {
      nextList();
      for (int round = 0; round < 3; round++) {
        long start = clientCpuNanos();
        for (int change = 1; change <= 500; change++) {
          putSlice(7, change % 2);
          assertThat(nextList().stream().filter(Endpoint::draining).count()).isEqualTo(change % 2);
        }
        System.out.printf("CPU for one change: %.2f ms%n", (clientCpuNanos() - start) / 500e6);
      }
    }
  }

  private static long clientCpuNanos() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().matches("HttpClient-.*|fairlead-.*"))
        .mapToLong(LargeServiceTest::cpuNanosOf)
        .sum();
  }

  @SuppressWarnings("deprecation") // threadId() is newer than Java 17
  private static long cpuNanosOf(Thread thread) {
    return Math.max(0, ManagementFactory.getThreadMXBean().getThreadCpuTime(thread.getId()));
  }
}
