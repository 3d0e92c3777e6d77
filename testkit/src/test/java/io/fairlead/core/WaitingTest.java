package io.fairlead.core;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Time;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

final class WaitingTest extends BalancerFixture {
  private final Switchboard link = Switchboard.link(IDLE);
  private final Balancer<Endpoint> balancer =
      Balancer.builder(FIRST).health(link).maxWaiters(2).time(time).build();

  @Test
  void waitsForTheListThenThroughIdleAndConnecting() {
    CompletableFuture<Lease<Endpoint>> lease = balancer.acquireAsync(Request.any(), SECOND);
    balancer.update(servers("a"));
    assertThat(link.heard).contains("connect a");
    link.set("a", CONNECTING);
    assertThat(lease).isNotDone();

    link.set("a", READY);
    assertThat(lease.getNow(null).server().id()).isEqualTo("a");
    assertThat(balancer.stats().inFlight()).isEqualTo(1);
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void waitsThroughFailureOnlyIfAskedAndTimesOutNamingTheLastError() {
    balancer.update(servers("a"));
    var impatient = balancer.acquireAsync(Request.any(), SECOND);
    var patient = balancer.acquireAsync(Request.any().waitingForReady(), SECOND);
    link.fail("a");
    assertThat(errorOf(impatient)).hasMessageContaining("a broke");

    link.reporters.get("a").report(TRANSIENT_FAILURE, "refused");
    time.advance(SECOND.minusNanos(1));
    assertThat(patient).isNotDone();
    time.advance(Duration.ofNanos(1));
    assertThat(errorOf(patient))
        .hasMessageContainingAll("1000 ms", "refused")
        .hasFieldOrPropertyWithValue("reason", Reason.TIMED_OUT);
  }

  @Test
  void aCallWaitsOnlyAsLongAsItsRequestSays() {
    Request patient = Request.of("key").waitingUpTo(SECOND).streaming().preferring("a");
    assertThat(errorOf(askId(patient.waitingUpTo(Duration.ZERO))))
        .hasFieldOrPropertyWithValue("reason", Reason.CONNECTING);
    var expired = askId(patient);
    time.advance(SECOND);
    assertThat(errorOf(expired)).hasFieldOrPropertyWithValue("reason", Reason.TIMED_OUT);

    var served = askId(patient.withAttribute("a", "b").excluding(server("b")));
    balancer.update(servers("a"));
    assertThat(served).isNotDone();
    link.set("a", READY);
    assertThat(served).isCompletedWithValue("a");
    assertThat(balancer.stats().successes()).isOne();
    assertThatThrownBy(() -> patient.waitingUpTo(SECOND.negated())).hasMessageContaining("timeout");
  }

  @Test
  void cancellingAWaitingCallEndsItsWait() {
    askId(Request.any().waitingUpTo(SECOND)).cancel(false);
    assertThat(time.pendingTimers()).isZero();
    balancer.update(servers("a"));
    link.set("a", READY);
    assertThat(balancer.stats().calls()).isZero();
  }

  @Test
  void aBlockingCallWaitsAndKeepsAnInterrupt() {
    Request patient = Request.any().waitingUpTo(SECOND);
    Thread.currentThread().interrupt();
    assertThatThrownBy(() -> balancer.call(patient, Endpoint::id))
        .isInstanceOf(CancellationException.class);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(time.pendingTimers()).isZero();

    var served = CompletableFuture.supplyAsync(() -> balancer.call(patient, Endpoint::id));
    while (time.pendingTimers() == 0 && !served.isDone()) {
      Thread.onSpinWait();
    }
    balancer.update(servers("a"));
    link.set("a", READY);
    assertThat(served.join()).isEqualTo("a");
  }

  private CompletableFuture<String> askId(Request request) {
    return balancer.callAsync(request, server -> CompletableFuture.completedFuture(server.id()));
  }

  @Test
  void aZeroTimeoutDoesNotWait() {
    assertThat(errorOf(balancer.acquireAsync(Request.any(), Duration.ZERO)))
        .hasFieldOrPropertyWithValue("reason", Reason.CONNECTING);
    assertThatThrownBy(() -> balancer.acquireAsync(Request.any(), SECOND.negated()))
        .hasMessageContaining("timeout");
  }

  @Test
  void waitersAreBoundedServedInOrderAndFreeTheirPlaceWhenCancelled() {
    var served = new ArrayList<String>();
    var cancelled = balancer.acquireAsync(Request.any(), SECOND);
    var first = balancer.acquireAsync(Request.any(), SECOND).thenRun(() -> served.add("first"));
    assertThat(errorOf(balancer.acquireAsync(Request.any(), SECOND)))
        .hasMessageContaining("maxWaiters is 2");
    cancelled.cancel(false);
    assertThat(time.pendingTimers()).isEqualTo(1);
    var second = balancer.acquireAsync(Request.any(), SECOND).thenRun(() -> served.add("second"));

    balancer.update(servers("a"));
    link.set("a", READY);
    assertThat(List.of(first, second)).allMatch(CompletableFuture::isDone);
    assertThat(served).containsExactly("first", "second");
    assertThat(balancer.stats().inFlight()).isEqualTo(2);
  }

  @Test
  void slowAttemptsNeverOverlapMissNoChangeAndLeakNoLease() {
    var attempts = new ArrayList<CompletableFuture<Lease<Endpoint>>>();
    var router = new SlowRouter(balancer, attempts);
    var connecting = new NoServerException(Reason.CONNECTING, "not yet", null);
    CompletableFuture<Lease<Endpoint>> waiter = router.acquireAsync(Request.any(), SECOND);
    attempts.get(0).completeExceptionally(connecting);
    assertThat(attempts).as("once more after enlisting").hasSize(2);

    balancer.update(servers("a"));
    link.set("a", READY);
    assertThat(attempts).hasSize(2);
    attempts.get(1).completeExceptionally(connecting);
    attempts.get(2).completeExceptionally(connecting);
    assertThat(attempts).hasSize(3);

    balancer.update(servers("a", "b"));
    waiter.cancel(false);
    attempts.get(3).complete(balancer.acquire());
    assertThat(balancer.stats().cancellations()).isEqualTo(1);
  }

  @Test
  void theTimeoutCoversASlowFirstAttempt() {
    var waiter = new SlowRouter(balancer, new ArrayList<>()).acquireAsync(Request.any(), SECOND);
    time.advance(SECOND);
    assertThat(errorOf(waiter)).hasMessage("Waited 1000 ms in vain");
  }

  @Test
  void closingFailsAllWaiters() {
    var waiter = balancer.acquireAsync(Request.any().waitingForReady(), SECOND);
    balancer.close();
    assertThat(errorOf(waiter)).hasFieldOrPropertyWithValue("reason", Reason.CLOSED);
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void aCallThatHasWaitedDoesNotRunOnTheThreadThatPublishes() {
    var offloaded = new ArrayList<Runnable>();
    Time deferring =
        new Time() {
          @Override
          public long nanoTime() {
            return time.nanoTime();
          }

          @Override
          public Timer schedule(Duration delay, Runnable task) {
            return time.schedule(delay, task);
          }

          @Override
          public void offload(Runnable task) {
            offloaded.add(task);
          }
        };
    Balancer<Endpoint> empty = Balancer.builder(FIRST).time(deferring).build();
    Request patient = Request.any().waitingUpTo(SECOND);
    var waited = empty.callAsync(patient, CompletableFuture::completedFuture);
    empty.update(servers("a"));
    assertThat(waited).isNotDone();
    assertThat(empty.callAsync(patient, CompletableFuture::completedFuture)).isCompleted();
    offloaded.forEach(Runnable::run);
    assertThat(waited).isCompleted();
  }

  @Test
  void theBlockingFormWaitsThrowsAndCanBeInterrupted() {
    Thread.currentThread().interrupt();
    assertThatThrownBy(() -> balancer.acquire(Request.any(), SECOND))
        .isInstanceOf(InterruptedException.class);
    assertThat(time.pendingTimers()).isZero();
    assertThatThrownBy(() -> balancer.acquire(Request.any(), Duration.ZERO))
        .isInstanceOf(NoServerException.class);

    inParallel(
        2,
        thread -> {
          if (thread == 0) {
            assertThatCode(() -> balancer.acquire(Request.any(), SECOND).success())
                .doesNotThrowAnyException();
          } else {
            while (time.pendingTimers() == 0) {
              Thread.onSpinWait();
            }
            balancer.update(servers("a"));
            link.set("a", READY);
          }
        });
    assertThat(balancer.stats().successes()).isEqualTo(1);
  }
}
