package io.fairlead.core;

import static io.fairlead.testkit.TestServers.server;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class OverloadTest extends BalancerFixture {
  private static final FailureRule<Integer> HTTP =
      FailureRule.<Integer>exceptions()
          .overloadedIf(status -> status == 429, status -> ofSeconds(2));

  private Balancer<Endpoint> limited() {
    return start(Balancer.builder(IN_ORDER).adaptiveLimit(), "a", "b");
  }

  private static List<Lease<Endpoint>> fill(Router<Endpoint> router) {
    return Stream.generate(() -> router.tryAcquire(Request.any()))
        .takeWhile(Objects::nonNull)
        .toList();
  }

  @Test
  void anOverloadedAnswerIsRetriedAndItsServerRests() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).retry(Retry.ofDefaults()), "a", "b");

    int status = balancer.call(Request.any(), server -> server.id().equals("a") ? 429 : 200, HTTP);

    assertThat(status).isEqualTo(200);

    assertThat(balancer.stats().overloads()).isEqualTo(balancer.stats().failures()).isEqualTo(1);
    assertThat(balancer.stats().row("a").why()).contains("asked for a pause");
    assertThat(balancer.pick().id()).isEqualTo("b");
    time.advance(ofSeconds(2));
    assertThat(balancer.pick().id()).isEqualTo("a");
  }

  @Test
  void aPauseIsCappedAndNeverLeavesACallWithNoServer() {
    Balancer<Endpoint> balancer = start(FIRST, "a", "b");
    balancer.acquire().overloaded(Duration.ofDays(400_000));
    assertThat(balancer.pick(Request.any().excluding(server("b"))).id()).isEqualTo("a");

    time.advance(ofSeconds(30));
    assertThat(balancer.pick().id()).isEqualTo("a");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void oneAddressIsRetriedAfterThePauseThatItAskedFor(boolean async) {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).retry(Retry.builder().reuseServers().build()), "vip");
    var attemptedAt = new ArrayList<Long>();
    Supplier<Integer> answer =
        () -> {
          attemptedAt.add(time.nanoTime() / 1_000_000);
          return attemptedAt.size() < 3 ? 429 : 200;
        };

    CompletableFuture<Integer> status =
        async
            ? balancer.callAsync(Request.any(), server -> completedFuture(answer.get()), HTTP)
            : completedFuture(balancer.call(Request.any(), server -> answer.get(), HTTP));
    time.advance(ofSeconds(10));

    assertThat(status).isCompletedWithValue(200);
    assertThat(attemptedAt).containsExactly(0L, 2000L, 4000L);
  }

  @Test
  void acquireNeverWaitsAndStreamsAndExemptCallsPass() {
    Balancer<Endpoint> balancer = limited();

    assertThat(fill(balancer)).hasSize(20);

    assertRefused(balancer::acquire, Reason.OVERLOADED, "the adaptive limit is 20");
    assertThat(balancer.tryAcquire(Request.any().streaming())).isNotNull();
    assertThat(balancer.tryAcquire(Request.any().exemptFromLimits())).isNotNull();
  }

  @Test
  void callsOverTheLimitWaitNewestFirstAndAreThenRefused() {
    Balancer<Endpoint> balancer = limited();
    List<Lease<Endpoint>> open = fill(balancer);
    var started = new ArrayList<String>();
    Function<String, CompletableFuture<String>> call =
        name ->
            balancer.callAsync(
                Request.any().withTimeout(SECOND),
                server -> {
                  started.add(name);
                  return new CompletableFuture<String>();
                });
    CompletableFuture<String> older = call.apply("older");
    CompletableFuture<String> newer = call.apply("newer");
    assertThat(balancer.stats().counters()).containsEntry("limit.waiting", 2L);

    open.get(0).cancel();
    time.advance(ofMillis(199));
    assertThat(started).containsExactly("newer");
    assertThat(older).isNotDone();

    time.advance(ofMillis(1));
    assertThat(errorOf(older))
        .isInstanceOfSatisfying(
            NoServerException.class, e -> assertThat(e.reason()).isEqualTo(Reason.OVERLOADED));
    assertThat(newer).isNotDone();
    assertThat(balancer.stats().counters())
        .containsEntry("limit.waiting", 0L)
        .containsEntry("limit.refused", 1L);
  }

  @Test
  void aLongLineOfCallsThatEndAtOnceDoesNotOverflowTheStack() {
    Balancer<Endpoint> balancer = limited();
    List<Lease<Endpoint>> open = fill(balancer);
    List<CompletableFuture<String>> calls =
        Stream.generate(
                () ->
                    balancer.callAsync(
                        Request.any().waitingUpTo(SECOND), server -> completedFuture("done")))
            .limit(9000)
            .toList();

    open.get(0).success();

    assertThat(calls).allMatch(call -> "done".equals(call.getNow(null)));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 8})
  void aSpikeOfPatientCallsOntoServersThatTakeFewAllSucceeds(int slots) {
    Balancer<Endpoint> balancer =
        start(
            Balancer.builder(IN_ORDER).adaptiveLimit().retry(Retry.ofDefaults()),
            "a",
            "b",
            "c",
            "d");
    var busy = new HashMap<String, Integer>();
    var random = new SplittableRandom(1);
    Function<Endpoint, CompletableFuture<Integer>> send =
        server -> {
          var reply = new CompletableFuture<Integer>();
          if (busy.getOrDefault(server.id(), 0) == slots) {
            time.schedule(ofMillis(1), () -> reply.complete(429));
          } else {
            busy.merge(server.id(), 1, Integer::sum);
            time.schedule(
                ofMillis(5 + random.nextInt(30)),
                () -> {
                  busy.merge(server.id(), -1, Integer::sum);
                  reply.complete(200);
                });
          }
          return reply;
        };
    FailureRule<Integer> rule =
        FailureRule.<Integer>exceptions().overloadedIf(status -> status == 429);

    List<CompletableFuture<Integer>> calls =
        Stream.generate(
                () -> balancer.callAsync(Request.any().waitingUpTo(ofSeconds(60)), send, rule))
            .limit(3000)
            .toList();
    time.advance(ofSeconds(1 + 20 / slots));

    assertThat(
            calls.stream()
                .collect(Collectors.groupingBy(call -> call.getNow(0), Collectors.counting())))
        .isEqualTo(Map.of(200, 3000L));
  }

  @Test
  void turningTheLimitOffLetsWaitingCallsGo() {
    Balancer<Endpoint> balancer = limited();
    fill(balancer);
    CompletableFuture<Lease<Endpoint>> waiting = balancer.acquireAsync(Request.any(), SECOND);

    balancer.reconfigure(Balancer.builder(IN_ORDER));

    assertThat(waiting).isCompleted();
  }

  @Test
  void noWakeUpIsLostBetweenThreads() {
    Balancer<Endpoint> balancer = Balancer.builder(IN_ORDER).adaptiveLimit().build();
    balancer.update(TestServers.servers("a"));
    fill(balancer).get(0).cancel();

    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 2000; i++) {
            balancer
                .open(Request.any().waitingUpTo(Duration.ofMinutes(5)), lease -> lease)
                .cancel();
          }
        });

    assertThat(balancer.stats().inFlight()).isEqualTo(19);
  }

  @Test
  void theLimitLearnsOnAnUntimedBalancerToo() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(IN_ORDER).untimed().adaptiveLimit(ofMillis(100)), "a");
    List<Lease<Endpoint>> open = fill(balancer);
    time.advance(SECOND);
    open.forEach(Lease::success);

    assertThat(fill(balancer)).hasSizeLessThan(10);
  }
}
