package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Listener;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.picker.PolicyRegistry;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.CompositeChannelCredentials;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** How each way for a call to end is counted. */
class OutcomesTest extends ChannelFixture {
  @AutoClose("shutdownNow")
  private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();

  private final Deadline.Ticker ticker =
      new Deadline.Ticker() {
        @Override
        public long nanoTime() {
          return time.nanoTime();
        }
      };

  @Test
  void onlyTheServersOwnFaultsCountAgainstIt() {
    open("'outlierDetection':false", a.group());
    var outcomes = new EnumMap<Outcome, Set<Code>>(Outcome.class);
    for (Code code : Code.values()) {
      a.status = code.toStatus();
      outcomes
          .computeIfAbsent(outcomeOf(this::call), unused -> EnumSet.noneOf(Code.class))
          .add(code);
    }

    assertThat(outcomes.get(Outcome.FAILURE))
        .containsExactlyInAnyOrder(
            Code.UNKNOWN,
            Code.DEADLINE_EXCEEDED,
            Code.RESOURCE_EXHAUSTED,
            Code.UNIMPLEMENTED,
            Code.INTERNAL,
            Code.UNAVAILABLE,
            Code.DATA_LOSS);
    assertThat(outcomes.get(Outcome.CANCELLED)).containsExactly(Code.CANCELLED);
    assertThat(outcomes.get(Outcome.SUCCESS)).contains(Code.OK, Code.NOT_FOUND).hasSize(9);
  }

  @Test
  void theFailureCodesCanBeChosen() {
    open("'failureStatusCodes':['aborted',14]", a.group());
    var outcomes = new ArrayList<Outcome>();
    for (Status status :
        List.of(Status.ABORTED, Status.UNAVAILABLE, Status.INTERNAL, Status.DEADLINE_EXCEEDED)) {
      a.status = status;
      outcomes.add(outcomeOf(this::call));
    }

    assertThat(outcomes)
        .containsExactly(Outcome.FAILURE, Outcome.FAILURE, Outcome.SUCCESS, Outcome.CANCELLED);
  }

  @Test
  void anExhaustedServerIsOverloadedAndNotEjected() {
    open(ROUND_ROBIN, a.group(), b.group());
    a.status = Status.RESOURCE_EXHAUSTED;

    assertThat(tally(30)).containsEntry("RESOURCE_EXHAUSTED", 15L);
    assertThat(settled().row("a").overloads()).isEqualTo(15);
    assertThat(settled().row("a").degraded()).isFalse();
  }

  @Test
  void itsPushbackIsHonoured() {
    open(ROUND_ROBIN, a.group(), b.group());
    a.status = Status.RESOURCE_EXHAUSTED;
    a.trailers = headers("grpc-retry-pushback-ms", "3000");
    assertThat(tally(10)).containsEntry("RESOURCE_EXHAUSTED", 1L);

    a.status = Status.OK;
    time.advance(Duration.ofSeconds(3));
    assertThat(tally(4)).containsEntry("a", 2L);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "'failureStatusCodes':['RESOURCE_EXHAUSTED'] | 1 | 0",
        "'failureStatusCodes':['INTERNAL'] | 0 | 0",
        "'failureStatusCodes':['INTERNAL'],'overloadStatusCodes':[8] | 1 | 1"
      })
  void aListOfFailureCodesSaysWhatExhaustionIs(String fields, int failures, int overloads) {
    open(fields, a.group());
    a.status = Status.RESOURCE_EXHAUSTED;
    call();

    assertThat(settled().failures()).isEqualTo(failures);
    assertThat(settled().overloads()).isEqualTo(overloads);
  }

  @Test
  void aQuickNoTeachesNoLatency() {
    open("", a.group());
    a.onCall = () -> time.advance(Duration.ofMillis(a.status.isOk() ? 100 : 1));
    call();
    a.status = Status.NOT_FOUND;
    tally(5);

    assertThat(settled().successes()).isEqualTo(6);
    assertThat(settled().row("a").latency()).isEqualTo(Duration.ofMillis(100));
  }

  @Test
  void theClientsOwnErrorsAreNoServersFault() throws Exception {
    var broken =
        new CallCredentials() {
          @Override
          public void applyRequestMetadata(
              RequestInfo info, Executor executor, MetadataApplier applier) {
            applier.fail(Status.UNAVAILABLE.withDescription("no token"));
          }
        };
    open(ROUND_ROBIN, a.group(), b.group());
    for (int i = 0; i < 12; i++) {
      assertThat(start(CallOptions.DEFAULT.withCallCredentials(broken)).end().getCode())
          .isEqualTo(Code.UNAVAILABLE);
      assertThat(start(CallOptions.DEFAULT.withMaxInboundMessageSize(0)).end().getCode())
          .isEqualTo(Code.RESOURCE_EXHAUSTED);
    }
    a.status =
        b.status =
            Status.RESOURCE_EXHAUSTED.withDescription(
                "grpc: received message larger than max (5 vs. 4)");
    call();

    assertThat(settled().failures()).isZero();
    assertThat(settled().rows()).noneMatch(Stats.Row::degraded);
  }

  @Test
  void aDeadlineThatNoCallCouldMeetIsNoServersFault() throws Exception {
    open("", a.group());
    a.onCall = () -> time.advance(Duration.ofHours(2));
    call();
    a.onCall = () -> {};
    a.hangs = true;
    try (var context = Context.current().withDeadline(inHours(1), timer)) {
      Call doomed = context.call(() -> start(CallOptions.DEFAULT));
      await("the call to arrive", () -> a.calls.get() == 2);
      expire(context);

      assertThat(doomed.end().getCode()).isEqualTo(Code.DEADLINE_EXCEEDED);
      assertThat(settled().cancellations()).isEqualTo(1);
    }
  }

  @Test
  void closingTheChannelEndsItsCalls() throws Exception {
    open("", a.group());
    call();
    a.hangs = true;
    Call open = start(CallOptions.DEFAULT);
    Call stream = new Call(TestServer.STREAM, CallOptions.DEFAULT).send();
    assertThat(stream.reply()).isEqualTo("a");
    var ended = new AtomicInteger();
    router.addListener(
        new Listener() {
          @Override
          public void onCallEnded(Server server, Outcome outcome, long nanos, Throwable cause) {
            ended.incrementAndGet();
          }
        });
    channel.shutdownNow();

    assertThat(open.end().isOk()).isFalse();
    await("both leases to end", () -> ended.get() == 2);
  }

  @Test
  void cancelledCallsEjectNobodyAndLeaveNothingInFlight() throws Exception {
    open(ROUND_ROBIN);
    a.hangs = b.hangs = c.hangs = true;
    List<Call> calls = Stream.generate(() -> start(CallOptions.DEFAULT)).limit(30).toList();
    await("30 calls in flight", () -> router != null && router.stats().inFlight() == 30);
    assertThat(router.stats().rows()).allMatch(row -> row.inFlight() == 10);

    calls.forEach(Call::cancel);
    assertThat(settled().cancellations()).isEqualTo(30);
    assertThat(settled().rows()).noneMatch(Stats.Row::degraded);
  }

  @Test
  void aCallCountsAsInFlightAsSoonAsItHasStarted() {
    open("", a.group());
    call();
    settled();
    a.hangs = true;
    await(
        "the channel to be at rest",
        () -> channel.getState(false) == io.grpc.ConnectivityState.READY);

    start(CallOptions.DEFAULT);
    assertThat(router.stats().inFlight()).isEqualTo(1);
  }

  @Test
  void aBufferedCallThatIsCancelledDuringItsPickLeaksNothing() throws Exception {
    var victim = new CompletableFuture<Call>();
    Policy cancelling =
        (pool, previous) ->
            request -> {
              if (pool.available().isEmpty()) {
                return null;
              }
              victim.join().cancel();
              return pool.available().get(0);
            };
    provider.policies(PolicyRegistry.ofDefaults().with(new Named("cancelling", cancelling)));
    a.close();
    open("'childPolicy':'cancelling'", a.group());
    assertThat(call()).isEqualTo("UNAVAILABLE");
    victim.complete(start(CallOptions.DEFAULT.withWaitForReady()));
    a.start();
    awaitReconnected(a);

    assertThat(victim.join().end().getCode()).isEqualTo(Code.CANCELLED);
    assertThat(call()).isEqualTo("a");
    assertThat(settled().successes()).isEqualTo(1);
  }

  @Test
  void aMissedDeadlineIsAFailure() throws Exception {
    open("", a.group());
    call();
    a.hangs = true;

    Call late = start(CallOptions.DEFAULT.withDeadline(soonAfterThePick()));
    assertThat(late.end().getCode()).isEqualTo(Code.DEADLINE_EXCEEDED);
    assertThat(settled().failures()).isEqualTo(1);
  }

  @Test
  void soIsOneThatComesFromTheContext() throws Exception {
    open("", a.group());
    call();
    a.hangs = true;
    CallOptions later = CallOptions.DEFAULT.withDeadline(inHours(2));
    try (var context = Context.current().withDeadline(inHours(1), timer)) {
      Call late = context.call(() -> start(later));
      expire(context);

      assertThat(late.end().getCode()).isEqualTo(Code.DEADLINE_EXCEEDED);
      assertThat(settled().failures()).isEqualTo(1);
    }
  }

  @Test
  void aCancelBeforeTheDeadlineIsNot() {
    open("", a.group());
    call();
    a.hangs = true;

    start(CallOptions.DEFAULT.withDeadlineAfter(1, TimeUnit.HOURS)).cancel();
    assertThat(settled().cancellations()).isEqualTo(1);
  }

  @Test
  void aStreamIsInFlightUntilItEndsAndItsLengthIsNotLatency() throws Exception {
    open("", a.group());
    Call stream = new Call(TestServer.STREAM, CallOptions.DEFAULT);
    assertThat(stream.send().reply()).isEqualTo("a");
    assertThat(stream.send().reply()).isEqualTo("a");
    assertThat(router.stats().inFlight()).isEqualTo(1);
    time.advance(Duration.ofSeconds(5));

    assertThat(stream.finish().end().isOk()).isTrue();
    assertThat(settled().successes()).isEqualTo(1);
    assertThat(settled().row("a").latency()).isZero();
  }

  @Test
  void streamsFailAndAreCancelledAsUnaryCallsAre() throws Exception {
    open("", a.group());
    a.status = Status.DATA_LOSS;
    Call failing = new Call(TestServer.STREAM, CallOptions.DEFAULT).send().finish();
    assertThat(failing.end().getCode()).isEqualTo(Code.DATA_LOSS);
    Call dropped = new Call(TestServer.STREAM, CallOptions.DEFAULT).send();
    assertThat(dropped.reply()).isEqualTo("a");
    dropped.cancel();

    assertThat(settled().failures()).isEqualTo(1);
    assertThat(settled().cancellations()).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCallThatIsCancelledWhileItsTokenIsFetchedLeaksNothing(boolean onChannel) throws Exception {
    var fetches = new LinkedBlockingQueue<CallCredentials.MetadataApplier>();
    var slow =
        new CallCredentials() {
          @Override
          public void applyRequestMetadata(
              RequestInfo info, Executor executor, MetadataApplier applier) {
            fetches.add(applier);
          }
        };
    CallOptions options = CallOptions.DEFAULT.withCallCredentials(onChannel ? null : slow);
    if (onChannel) {
      credentials = CompositeChannelCredentials.create(credentials, slow);
    }
    open("", a.group());
    Call served = start(options);
    fetches.take().apply(new Metadata());
    assertThat(served.end().isOk()).isTrue();
    assertThat(settled().successes()).isEqualTo(1);

    Call cancelled = start(options);
    CallCredentials.MetadataApplier late = fetches.take();
    cancelled.cancel();
    assertThat(cancelled.end().getCode()).isEqualTo(Code.CANCELLED);
    late.apply(new Metadata());
    assertThat(router.stats().inFlight()).isZero();
  }

  @Test
  void aStreamsDeadlineCountsOnlyIfTheServerNeverAnswered() throws Exception {
    open("", a.group());
    call();
    try (var context = Context.current().withDeadline(inHours(1), timer)) {
      Call answered = context.call(() -> new Call(TestServer.STREAM, CallOptions.DEFAULT).send());
      Call silent = context.call(() -> new Call(TestServer.STREAM, CallOptions.DEFAULT));
      assertThat(answered.reply()).isEqualTo("a");
      expire(context);

      assertThat(answered.end().getCode()).isEqualTo(Code.DEADLINE_EXCEEDED);
      assertThat(silent.end().getCode()).isEqualTo(Code.DEADLINE_EXCEEDED);
      assertThat(settled().cancellations()).isEqualTo(1);
      assertThat(settled().failures()).isEqualTo(1);
    }
  }

  /**
   * Returns a deadline for gRPC's own timer, on a clock that starts with the next call's lease. One
   * that ran from now could pass before the pick, and the call would reach no server.
   */
  private Deadline soonAfterThePick() {
    var picked = new CompletableFuture<Long>();
    router.addListener(
        new Listener() {
          @Override
          public void onCallStarted(Server server) {
            picked.complete(System.nanoTime());
          }
        });
    var sincePick =
        new Deadline.Ticker() {
          @Override
          public long nanoTime() {
            return picked.isDone() ? System.nanoTime() - picked.join() : 0;
          }
        };
    return Deadline.after(300, TimeUnit.MILLISECONDS, sincePick);
  }

  private Deadline inHours(int hours) {
    return Deadline.after(hours, TimeUnit.HOURS, ticker);
  }

  /** Moves to the context's deadline, and does what its timer would do then. */
  private void expire(Context.CancellableContext context) {
    time.advance(Duration.ofNanos(context.getDeadline().timeRemaining(TimeUnit.NANOSECONDS)));
    context.cancel(new TimeoutException());
  }

  private Outcome outcomeOf(Runnable call) {
    channel.getState(true);
    await("a router", () -> router != null);
    var outcome = new CompletableFuture<Outcome>();
    router.addListener(
        new Listener() {
          @Override
          public void onCallEnded(Server server, Outcome ended, long nanos, Throwable cause) {
            outcome.complete(ended);
          }
        });
    call.run();
    return outcome.orTimeout(30, TimeUnit.SECONDS).join();
  }
}
