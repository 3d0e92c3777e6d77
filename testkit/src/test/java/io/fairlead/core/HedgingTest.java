package io.fairlead.core;

import static io.fairlead.testkit.TestServers.server;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Retry;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.IntUnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class HedgingTest extends BalancerFixture {
  private final Map<String, CompletableFuture<Reply>> attempts = new LinkedHashMap<>();
  private final Balancer<Endpoint> balancer = hedging(Retry.builder().hedgeAfter(ofMillis(50)));

  private static final class Reply implements AutoCloseable {
    boolean closed;

    @Override
    public void close() {
      closed = true;
    }
  }

  private Balancer<Endpoint> hedging(Retry.Builder retry) {
    return start(Balancer.builder(FIRST).retry(retry.build()), "a", "b", "c");
  }

  private CompletableFuture<Reply> call(Request request) {
    return balancer.callAsync(
        request, server -> attempts.computeIfAbsent(server.id(), id -> new CompletableFuture<>()));
  }

  @ParameterizedTest
  @CsvSource({"a,b", "b,a"})
  void theFirstGoodAnswerWinsAndTheLoserIsCancelled(String winner, String loser) {
    CompletableFuture<Reply> call = call(Request.any());
    time.advance(ofMillis(49));
    assertThat(attempts).containsOnlyKeys("a");
    time.advance(ofMillis(1));
    var reply = new Reply();

    attempts.get(winner).complete(reply);

    assertThat(call).isCompletedWithValue(reply);
    assertThat(attempts.get(loser)).isCancelled();
    assertThat(balancer.stats().row(loser).cancellations()).isEqualTo(1);
    assertThat(balancer.stats().inFlight()).isZero();
    assertThat(balancer.stats().counters())
        .containsEntry("hedges", 1L)
        .containsEntry("hedges.won", winner.equals("b") ? 1L : 0L);
  }

  @Test
  void aLoserThatCannotBeCancelledHasItsResultClosed() {
    var late =
        new CompletableFuture<Reply>() {
          @Override
          public boolean cancel(boolean interrupt) {
            return false;
          }
        };
    attempts.put("a", late);
    CompletableFuture<Reply> call = call(Request.any());
    time.advance(ofMillis(50));
    attempts.get("b").complete(new Reply());

    late.complete(new Reply());

    assertThat(late.join().closed).isTrue();
    assertThat(call.join().closed).isFalse();
  }

  @Test
  void aRetryFollowsOnlyWhenBothHaveFailed() {
    CompletableFuture<Reply> call = call(Request.any());
    time.advance(ofMillis(50));
    attempts.get("b").completeExceptionally(new IOException());
    time.advance(SECOND);
    assertThat(attempts).containsOnlyKeys("a", "b");

    attempts.get("a").completeExceptionally(new IOException());
    time.advance(SECOND);
    attempts.get("c").complete(new Reply());

    assertThat(call).isCompleted();
  }

  @Test
  void aCallWithoutRetriesOrOnItsPreferredServerIsNotHedged() {
    CompletableFuture<Reply> once = call(Request.any().withoutRetries());
    CompletableFuture<Reply> preferred = call(Request.any().preferring("a"));
    time.advance(SECOND);

    assertThat(attempts).containsOnlyKeys("a");
    assertThat(List.of(once, preferred)).noneMatch(Future::isDone);
  }

  private long hedgesIn(
      Balancer<Endpoint> router, int calls, IntUnaryOperator millisOnFirst, int millisOnOthers) {
    for (int i = 0; i < calls; i++) {
      int first = millisOnFirst.applyAsInt(i);
      CompletableFuture<String> call =
          router.callAsync(
              server -> {
                var reply = new CompletableFuture<String>();
                time.schedule(
                    ofMillis(server.id().equals("a") ? first : millisOnOthers),
                    () -> reply.complete(""));
                return reply;
              });
      time.advance(SECOND);
      assertThat(call).isCompleted();
    }
    return router.stats().counters().get("hedges");
  }

  @Test
  void hedgesStayWithinFivePercent() {
    assertThat(hedgesIn(balancer, 4000, i -> i % 5 == 0 ? 900 : 10, 10)).isBetween(190L, 210L);
  }

  @Test
  void hedgingStopsWhenEveryServerIsSlow() {
    assertThat(hedgesIn(balancer, 4000, i -> 900, 900)).isLessThan(10);
  }

  @Test
  void aPercentileHedgesOnlyTheCallsBeyondIt() {
    Balancer<Endpoint> byPercentile = hedging(Retry.builder().hedgeAtPercentile(95));
    assertThat(hedgesIn(byPercentile, 2000, i -> i % 50 == 49 ? 900 : 10, 10)).isEqualTo(40);
  }

  @Test
  void aPercentileIsGivenOutOfAHundred() {
    assertThatThrownBy(() -> Retry.builder().hedgeAtPercentile(0.95))
        .hasMessage("percentile must be from 50.0 to 99.99, but was 0.95");
  }
}
