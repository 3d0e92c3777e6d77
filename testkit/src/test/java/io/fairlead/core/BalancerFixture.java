package io.fairlead.core;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Policy;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** Core's tests live here, outside its package, because they need the testkit. */
abstract class BalancerFixture {
  static final Duration SECOND = Duration.ofSeconds(1);
  static final Policy IN_ORDER = TestPolicies.deterministicWrr();

  /** Takes the first member allowed, so that a test knows which server each attempt gets. */
  static final Policy FIRST =
      (pool, previous) ->
          request ->
              pool.available().stream()
                  .filter(member -> !request.excludes(member))
                  .findFirst()
                  .orElse(null);

  final FakeTime time = new FakeTime();

  Balancer<Endpoint> start(Balancer.Builder builder, String... ids) {
    Balancer<Endpoint> balancer = builder.time(time).seed(1).build();
    balancer.update(TestServers.servers(ids));
    return balancer;
  }

  Balancer<Endpoint> start(Policy policy, String... ids) {
    return start(Balancer.builder(policy), ids);
  }

  static void assertRefused(Runnable call, NoServerException.Reason reason, String... words) {
    assertThatThrownBy(call::run)
        .isInstanceOfSatisfying(
            NoServerException.class, e -> assertThat(e.reason()).isEqualTo(reason))
        .hasMessageContainingAll(words);
  }

  static Throwable errorOf(CompletableFuture<?> future) {
    assertThat(future).isCompletedExceptionally();
    return future.handle((result, error) -> error).join();
  }

  static void inParallel(int threads, IntConsumer task) {
    CompletableFuture.allOf(
            IntStream.range(0, threads)
                .mapToObj(
                    i ->
                        CompletableFuture.runAsync(
                            () -> task.accept(i), run -> new Thread(run).start()))
                .toArray(CompletableFuture<?>[]::new))
        .join();
  }
}
