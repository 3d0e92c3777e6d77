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
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

final class TimeoutTest extends BalancerFixture {
  private static final Request WITHIN_A_SECOND = Request.any().withTimeout(SECOND);

  @Test
  void aLeaseKnowsWhatIsLeftAfterWaiting() {
    Balancer<Endpoint> balancer = Balancer.builder(FIRST).time(time).build();
    CompletableFuture<Lease<Endpoint>> lease = balancer.acquireAsync(WITHIN_A_SECOND, ofSeconds(5));
    time.advance(ofMillis(300));
    balancer.update(TestServers.servers("a"));

    assertThat(lease.join().remaining()).contains(ofMillis(700));
    time.advance(SECOND);
    assertThat(lease.join().remaining()).contains(Duration.ZERO);
    assertThat(balancer.acquire(WITHIN_A_SECOND).remaining()).contains(SECOND);
    assertThat(balancer.acquire().remaining()).isEmpty();
  }

  @Test
  void theTimeoutCutsAWaitShort() {
    Balancer<Endpoint> balancer = Balancer.builder(FIRST).time(time).build();
    CompletableFuture<String> call =
        balancer.callAsync(
            WITHIN_A_SECOND.waitingUpTo(ofSeconds(5)), server -> completedFuture(""));
    time.advance(SECOND);

    assertThat(errorOf(call))
        .isInstanceOfSatisfying(
            NoServerException.class, e -> assertThat(e.reason()).isEqualTo(Reason.TIMED_OUT));
  }

  @Test
  void theRoutersTimeoutIsTheDefaultExceptForStreams() {
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).timeout(ofSeconds(2)), "a");

    assertThat(balancer.acquire().remaining()).contains(ofSeconds(2));
    assertThat(balancer.acquire(WITHIN_A_SECOND).remaining()).contains(SECOND);
    assertThat(balancer.acquire(Request.any().streaming()).remaining()).isEmpty();
  }

  @Test
  void anAsyncAttemptThatHangsIsCancelledAndBlamed() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    var attempt = new CompletableFuture<String>();
    CompletableFuture<String> call = balancer.callAsync(WITHIN_A_SECOND, server -> attempt);
    time.advance(SECOND);

    assertThat(errorOf(call)).isInstanceOf(TimeoutException.class);
    assertThat(attempt).isCancelled();
    assertThat(balancer.stats().failures()).isEqualTo(1);
    assertThat(balancer.stats().counters()).containsEntry("timeouts", 1L);
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void noRetryStartsWithoutTimeToFinish() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).retry(Retry.ofDefaults()), "a", "b");
    balancer.call(WITHIN_A_SECOND, server -> takes(ofMillis(200), "fine"));

    String last =
        balancer.call(
            WITHIN_A_SECOND,
            server -> takes(ofMillis(850), server.id()),
            FailureRule.exceptionsOr("a"::equals));

    assertThat(last).isEqualTo("a");
    assertThat(balancer.stats().row("b").initialized()).isFalse();
  }

  @Test
  void anAttemptThatHadAlmostNoTimeIsNotBlamed() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).retry(Retry.ofDefaults()), "a", "b");

    balancer.open(
        WITHIN_A_SECOND,
        lease ->
            takes(
                lease.server().id().equals("a") ? ofMillis(980) : lease.remaining().orElseThrow(),
                "late"),
        FailureRule.exceptionsOr("late"::equals));

    assertThat(balancer.stats().row("a").failures()).isEqualTo(1);
    assertThat(balancer.stats().row("b").cancellations()).isEqualTo(1);
  }

  private String takes(Duration duration, String result) {
    time.advance(duration);
    return result;
  }

  @Test
  void slowCallsDoNotStopTheRetriesOfQuickOnes() {
    Balancer<Endpoint> balancer =
        start(Balancer.builder(FIRST).retry(Retry.ofDefaults()), "a", "b");
    balancer.call(Request.any().withTimeout(ofSeconds(5)), server -> takes(ofMillis(800), "fine"));

    String last =
        balancer.call(
            Request.any().withTimeout(ofMillis(500)),
            Endpoint::id,
            FailureRule.exceptionsOr("a"::equals));

    assertThat(last).isEqualTo("b");
  }
}
