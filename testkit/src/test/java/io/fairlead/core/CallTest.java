package io.fairlead.core;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.testkit.TestServers;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Each rule is checked on the blocking form and on its asynchronous twin. */
final class CallTest extends BalancerFixture {
  private static final FailureRule<Object> EXCEPTIONS = FailureRule.exceptions();

  private final List<String> tried = new ArrayList<>();

  private enum Form {
    BLOCKING,
    ASYNC
  }

  private record Response(String server, List<String> closed) implements AutoCloseable {
    @Override
    public void close() {
      closed.add(server);
    }
  }

  @ParameterizedTest
  @EnumSource
  void recordsTheOutcomeAndDoesNotRetryByDefault(Form form) throws Throwable {
    Balancer<Endpoint> balancer = start(FIRST, "a", "b");
    assertThat(call(form, balancer, Request.any(), Endpoint::id, EXCEPTIONS)).isEqualTo("a");
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any()))
        .isInstanceOf(IOException.class)
        .hasMessage("a");
    assertThat(counts(balancer)).isEqualTo("1 succeeded, 1 failed, 0 cancelled, 0 open");
  }

  @ParameterizedTest
  @EnumSource
  void theRuleDecidesAndAnInterruptionIsACancellation(Form form) throws Throwable {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    FailureRule<Integer> rule = (status, error) -> error == null && status >= 500;
    Integer unavailable = call(form, balancer, Request.any(), server -> 503, rule);
    assertThat(unavailable).isEqualTo(503);
    for (Exception error :
        List.of(
            new IOException("not found"),
            new InterruptedException(),
            new CancellationException())) {
      assertThatThrownBy(() -> call(form, balancer, Request.any(), throwing(error), rule))
          .isInstanceOf(error.getClass());
    }
    assertThatThrownBy(() -> call(form, balancer, Request.any(), server -> null, rule))
        .isInstanceOf(NullPointerException.class);
    assertThat(counts(balancer)).isEqualTo("1 succeeded, 1 failed, 3 cancelled, 0 open");
  }

  @ParameterizedTest
  @EnumSource
  void retriesOnUntriedServersWithBackoffAndCarriesEarlierErrors(Form form) {
    Backoff backoff = Backoff.exponential(SECOND, 2, Duration.ofMinutes(1)).withJitter(0);
    Balancer<Endpoint> balancer = retrying(Retry.builder().backoff(backoff), "a", "b", "c", "d");
    Throwable error = catchThrowable(() -> failEverywhere(form, balancer, Request.any()));

    assertThat(tried).containsExactly("a at 0", "b at 1", "c at 3");
    assertThat(error).hasMessage("c");
    assertThat(error.getSuppressed()).extracting(Throwable::getMessage).containsExactly("a", "b");
  }

  @ParameterizedTest
  @EnumSource
  void stopsWhenEveryServerIsTriedAndSurvivesOneSharedException(Form form) {
    Balancer<Endpoint> balancer = retrying(Retry.builder().maxAttempts(9), "a", "b");
    var shared = new IOException("shared");
    assertThatThrownBy(() -> call(form, balancer, Request.any(), throwing(shared), EXCEPTIONS))
        .isSameAs(shared)
        .hasNoSuppressedExceptions();
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 2 failed, 0 cancelled, 0 open");
  }

  @ParameterizedTest
  @EnumSource
  void closesAFailedResultOnlyWhenItIsDropped(Form form) throws Throwable {
    Balancer<Endpoint> balancer = retrying(Retry.builder().backoff(Backoff.none()), "a", "b");
    var closed = new ArrayList<String>();
    Response last =
        call(
            form,
            balancer,
            Request.any(),
            server -> new Response(server.id(), closed),
            FailureRule.exceptionsOr(response -> true));
    assertThat(last.server).isEqualTo("b");
    assertThat(closed).containsExactly("a");
  }

  @ParameterizedTest
  @EnumSource
  void retriesOnlyWhatMayBeRetried(Form form) {
    Balancer<Endpoint> balancer =
        retrying(
            Retry.builder().retryIf((result, error) -> !"b".equals(error.getMessage())),
            "a",
            "b",
            "c");
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any())).hasMessage("b");
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any().withoutRetries()))
        .hasMessage("a");
    assertThatThrownBy(
            () ->
                call(
                    form,
                    balancer,
                    Request.any(),
                    server -> {
                      throw new StackOverflowError(server.id());
                    },
                    EXCEPTIONS))
        .hasMessage("a");
  }

  @ParameterizedTest
  @EnumSource
  void theBudgetKeepsRetriesFromMultiplyingAnOutage(Form form) throws Throwable {
    Retry.Builder retry = Retry.builder().backoff(Backoff.none()).budget(0.25, 5);
    Balancer<Endpoint> balancer = retrying(retry, "a", "b", "c");
    Runnable outage =
        () ->
            IntStream.range(0, 101)
                .forEach(
                    i ->
                        assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any()))
                            .isInstanceOf(IOException.class));
    outage.run();
    assertThat(tried).hasSize(101 + 5 + 25);

    balancer.reconfigure(Balancer.builder(FIRST).retry(retry.build()));
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any()))
        .as("an equal setting does not refill it")
        .hasMessage("a");
    for (int i = 0; i < 1000; i++) {
      call(form, balancer, Request.any(), Endpoint::id, EXCEPTIONS);
    }
    tried.clear();
    outage.run();
    assertThat(tried).hasSize(101 + 5 + 25);
  }

  @ParameterizedTest
  @EnumSource
  void aRetryThatFindsNoServerCostsNoBudget(Form form) {
    Balancer<Endpoint> balancer = retrying(Retry.builder().budget(0, 1), "a");
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any())).hasMessage("a");
    balancer.update(TestServers.servers("a", "b"));
    assertThatThrownBy(() -> failEverywhere(form, balancer, Request.any())).hasMessage("b");
  }

  @ParameterizedTest
  @EnumSource
  void rulesThatThrowLeakNoResult(Form form) throws Throwable {
    FailureRule<Object> broken =
        (result, error) -> {
          throw new IllegalStateException("broken rule");
        };
    Balancer<Endpoint> balancer = retrying(Retry.builder().retryIf(broken), "a", "b");
    var closed = new ArrayList<String>();
    Router.Call<Endpoint, Response, Exception> respond =
        server -> new Response(server.id(), closed);
    assertThatThrownBy(() -> call(form, balancer, Request.any(), respond, broken))
        .hasMessage("broken rule");
    Response unretried = call(form, balancer, Request.any(), respond, (result, error) -> true);
    assertThat(unretried.server).isEqualTo("a");
    assertThat(closed).containsExactly("a");
  }

  @ParameterizedTest
  @EnumSource
  void aRefusalRunsNothing(Form form) {
    assertThatThrownBy(() -> failEverywhere(form, start(FIRST), Request.any()))
        .isInstanceOf(NoServerException.class);
    assertThat(tried).isEmpty();
  }

  @Test
  void anInterruptedCallerIsNotRetried() {
    Balancer<Endpoint> balancer = retrying(Retry.builder(), "a", "b");
    Thread.currentThread().interrupt();
    Throwable error = catchThrowable(() -> balancer.call(throwing(new IOException("cut"))));
    assertThat(Thread.interrupted()).isTrue();
    assertThat(error).hasMessage("cut");
    assertThat(balancer.stats().calls()).isEqualTo(1);
  }

  @Test
  void cancellingOrTimingOutTheFutureEndsTheAttempt() {
    Balancer<Endpoint> balancer = retrying(Retry.builder(), "a", "b");
    var cancelled = new CompletableFuture<String>();
    var late = new CompletableFuture<String>();
    balancer.callAsync(server -> cancelled).cancel(true);
    balancer.callAsync(server -> late).completeExceptionally(new TimeoutException());

    assertThat(List.of(cancelled, late)).allMatch(CompletableFuture::isCancelled);
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 1 failed, 1 cancelled, 0 open");
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void anAnswerThatComesAfterTheCallerGaveUpIsClosed() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    var closed = new ArrayList<String>();
    var uncancellable =
        new CompletableFuture<Response>() {
          @Override
          public boolean cancel(boolean interrupt) {
            return false;
          }
        };
    balancer.openAsync(Request.any(), lease -> uncancellable).cancel(true);
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 0 failed, 1 cancelled, 0 open");
    uncancellable.complete(new Response("a", closed));
    assertThat(closed).containsExactly("a");
  }

  @Test
  void aResultThatIsNoFailureIsNotRetried() {
    Balancer<Endpoint> balancer = retrying(Retry.builder().backoff(Backoff.none()), "a", "b");
    Endpoint opened = balancer.open(Request.any(), Lease::server);
    assertThat(opened.id()).isEqualTo("a");
    assertThatThrownBy(() -> balancer.call(throwing(new CancellationException())))
        .isInstanceOf(CancellationException.class);
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 0 failed, 1 cancelled, 1 open");
  }

  @Test
  void cancellingDuringTheBackoffDropsTheResultAndTheTimer() {
    Balancer<Endpoint> balancer = retrying(Retry.builder(), "a", "b");
    var closed = new ArrayList<String>();
    balancer
        .callAsync(
            Request.any(),
            server -> CompletableFuture.completedFuture(new Response(server.id(), closed)),
            (result, error) -> true)
        .cancel(true);
    assertThat(closed).containsExactly("a");
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void anAsyncCallThatThrowsOrGivesNoStageFailsItsFuture() {
    Balancer<Endpoint> balancer = start(FIRST, "a");
    assertThat(errorOf(balancer.callAsync(server -> null))).hasMessageContaining("no stage");
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 1 failed, 0 cancelled, 0 open");
  }

  @Test
  void openRetriesWhatThrowsAndLeavesTheLastLeaseOpen() throws Exception {
    Balancer<Endpoint> balancer = retrying(Retry.builder().backoff(Backoff.none()), "a", "b");
    Function<Lease<Endpoint>, Lease<Endpoint>> opener =
        lease -> {
          if (lease.server().id().equals("a")) {
            throw new IllegalStateException("refused");
          }
          return lease;
        };
    assertThat(balancer.open(Request.any(), opener::apply).server().id()).isEqualTo("b");
    assertThat(
            balancer
                .openAsync(
                    Request.any(),
                    lease -> CompletableFuture.completedFuture(lease).thenApply(opener))
                .get()
                .server()
                .id())
        .isEqualTo("b");
    assertThatThrownBy(
            () ->
                balancer.open(
                    Request.any(),
                    lease -> {
                      lease.cancel();
                      return opener.apply(lease);
                    }))
        .hasMessage("refused");
    assertThat(counts(balancer)).isEqualTo("0 succeeded, 2 failed, 1 cancelled, 2 open");
  }

  @Test
  void anExceptionThatIsThrownAgainAndAgainStopsGatheringEarlierOnes() {
    var shared = Map.of("a", new IOException("a"), "b", new IOException("b"));
    Balancer<Endpoint> balancer =
        retrying(Retry.builder().backoff(Backoff.none()).budget(1, 1), "a", "b");
    for (int i = 0; i < 150; i++) {
      assertThatThrownBy(
              () ->
                  balancer.call(
                      server -> {
                        throw shared.get(server.id());
                      }))
          .hasMessage("b");
    }
    assertThat(shared.get("b").getSuppressed()).hasSize(100);
  }

  @Test
  void retriesAreValuesAndRefuseBadSettings() {
    assertThat(Retry.ofDefaults())
        .isEqualTo(Retry.builder().build())
        .hasSameHashCodeAs(Retry.builder().build())
        .isNotIn(
            Retry.never(),
            Retry.builder().budget(0.2, 1).build(),
            Retry.builder().backoff(Backoff.none()).build());
    assertThatThrownBy(() -> Retry.builder().maxAttempts(0))
        .hasMessage("maxAttempts must be from 1 to 100, but was 0");
    assertThatThrownBy(() -> Retry.builder().budget(-1, 1)).hasMessageContaining("ratio");
    assertThatThrownBy(() -> Retry.builder().budget(1, 0)).hasMessageContaining("reserve");
  }

  private Balancer<Endpoint> retrying(Retry.Builder retry, String... ids) {
    return start(Balancer.builder(FIRST).retry(retry.build()), ids);
  }

  private void failEverywhere(Form form, Balancer<Endpoint> balancer, Request request)
      throws Throwable {
    call(
        form,
        balancer,
        request,
        server -> {
          tried.add(server.id() + " at " + time.nanoTime() / SECOND.toNanos());
          throw new IOException(server.id());
        },
        EXCEPTIONS);
  }

  private static <T> Router.Call<Endpoint, T, Exception> throwing(Exception error) {
    return server -> {
      throw error;
    };
  }

  private <T> T call(
      Form form,
      Balancer<Endpoint> balancer,
      Request request,
      Router.Call<Endpoint, T, Exception> call,
      FailureRule<? super T> rule)
      throws Throwable {
    if (form == Form.BLOCKING) {
      return balancer.call(request, call, rule);
    }
    CompletableFuture<T> future =
        balancer.callAsync(
            request,
            server -> {
              var attempt = new CompletableFuture<T>();
              time.schedule(
                  Duration.ZERO,
                  () -> {
                    try {
                      attempt.complete(call.apply(server));
                    } catch (Throwable t) {
                      attempt.completeExceptionally(t);
                    }
                  });
              return attempt.thenApply(result -> result); // wraps errors, as real clients do
            },
            rule);
    time.advance(Duration.ofMinutes(1));
    if (future.isCompletedExceptionally()) {
      throw errorOf(future);
    }
    assertThat(future).isDone();
    return future.join();
  }

  private static String counts(Balancer<?> balancer) {
    Stats stats = balancer.stats();
    return "%d succeeded, %d failed, %d cancelled, %d open"
        .formatted(stats.successes(), stats.failures(), stats.cancellations(), stats.inFlight());
  }
}
