package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Retry;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.net.ConnectException;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** GETs and POSTs from several threads, and what must hold of them while servers restart. */
final class RollingRestart implements AutoCloseable {
  private static final int CALLERS = 4;

  private final AtomicInteger calls = new AtomicInteger();
  private final Queue<Exception> failedGets = new ConcurrentLinkedQueue<>();
  private final Map<String, Exception> failedPosts = new ConcurrentHashMap<>();
  private final Queue<String> answeredPosts = new ConcurrentLinkedQueue<>();
  private final List<? extends Future<?>> callers;
  private volatile boolean over;

  RollingRestart(Caller caller, String url) {
    callers =
        Stream.generate(() -> ClientFixture.inBackground(() -> callUntilOver(caller, url)))
            .limit(CALLERS)
            .toList();
  }

  /** The README's set-up, to which a stopped server stays listed. */
  static Balancer.Builder balancer() {
    return Balancer.builder(Policies.adaptive())
        .health(Outliers.ofDefaults())
        .retry(Retry.ofDefaults());
  }

  private boolean callUntilOver(Caller caller, String url) throws Exception {
    while (!over) {
      int call = calls.incrementAndGet();
      String path = "/" + call;
      try {
        if (call % 2 == 0) {
          caller.get(url + path);
        } else {
          caller.call("POST", url + path, "order").text();
          answeredPosts.add(path);
        }
      } catch (IOException e) {
        if (call % 2 == 0) {
          failedGets.add(e);
        } else {
          failedPosts.put(path, e);
        }
      }
    }
    return true;
  }

  void awaitCalls(int more) throws InterruptedException {
    int goal = calls.get() + more;
    ClientFixture.await("more calls", () -> calls.get() >= goal);
  }

  /** A POST may fail only if a connection was cut while the POST was on it. */
  void verify(Collection<String> arrivedPosts, int restarts) {
    failedGets.forEach(Exception::printStackTrace);
    assertThat(failedGets).isEmpty();
    assertThat(failedPosts.values())
        .noneMatch(e -> e instanceof ConnectException || e instanceof StaleConnectionException)
        .hasSizeLessThanOrEqualTo(restarts * CALLERS);
    // AssertJ's own checks for these take quadratic time.
    var arrived = new HashSet<String>();
    assertThat(arrivedPosts.stream().filter(path -> !arrived.add(path))).as("repeated").isEmpty();
    assertThat(answeredPosts.stream().filter(path -> !arrived.contains(path))).as("lost").isEmpty();
    System.out.printf("%d calls, and %d POSTs cut off%n", calls.get(), failedPosts.size());
  }

  @Override
  public void close() throws Exception {
    over = true;
    for (Future<?> caller : callers) {
      caller.get();
    }
  }
}
