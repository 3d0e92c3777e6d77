package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The adaptive limit, which starts at 20 calls. */
class LimitTest extends ChannelFixture {

  private List<Call> fill(int calls) {
    open("'adaptiveLimit':true", a.group());
    a.hangs = true;
    List<Call> started = Stream.generate(() -> start(CallOptions.DEFAULT)).limit(calls).toList();
    await(
        "the limit to be reached",
        () -> a.calls.get() == 20 && counter("limit.waiting") == calls - 20);
    return started;
  }

  private long counter(String name) {
    return router.stats().counters().get(name);
  }

  private void answerAll() {
    a.hangs = false;
    await(
        "every call to end",
        () -> {
          for (Runnable answer; (answer = a.unanswered.poll()) != null; ) {
            answer.run();
          }
          time.advance(Duration.ofMillis(1));
          return router.stats().inFlight() == 0 && counter("limit.waiting") == 0;
        });
  }

  @Test
  void aBurstWaitsForRoom() throws Exception {
    List<Call> calls = fill(50);
    a.hangs = false;
    a.unanswered.forEach(Runnable::run);

    for (Call call : calls) {
      assertThat(call.end().isOk()).isTrue();
    }
    assertThat(settled().successes()).isEqualTo(50);
    assertThat(settled().cancellations()).isZero();
  }

  @Test
  void aCallIsRefusedAfterAFifthOfItsDeadlineOrElse200Millis() throws Exception {
    fill(20);
    Call plain = start(CallOptions.DEFAULT.withWaitForReady());
    Call patient = start(CallOptions.DEFAULT.withDeadlineAfter(50, TimeUnit.MINUTES));
    await("both to wait", () -> counter("limit.waiting") == 2);

    time.advance(Duration.ofMillis(200));
    assertThat(plain.end().getCode()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    assertThat(plain.end().getDescription()).contains("the adaptive limit is 20");
    assertThat(counter("limit.waiting")).isOne();
    time.advance(Duration.ofMinutes(10));
    assertThat(patient.end().getCode()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    assertThat(counter("limit.refused")).isEqualTo(2);
    assertThat(a.calls).hasValue(20);
  }

  @Test
  void streamsAreOutsideIt() throws Exception {
    fill(20);

    assertThat(new Call(TestServer.STREAM, CallOptions.DEFAULT).send().reply()).isEqualTo("a");
  }

  @Test
  void aCallThatIsCancelledWhileItWaitsLeaksNothing() {
    fill(25).forEach(Call::cancel);
    answerAll();

    assertThat(a.calls.get()).isBetween(20, 25);
    assertThat(call()).isEqualTo("a");
  }

  @Test
  void norDoesOneWhoseTokenNeverComes() {
    var fetch = new CompletableFuture<CallCredentials.MetadataApplier>();
    var never =
        new CallCredentials() {
          @Override
          public void applyRequestMetadata(
              RequestInfo info, Executor executor, MetadataApplier applier) {
            fetch.complete(applier);
          }
        };
    open("'adaptiveLimit':true", a.group());
    call();
    settled();
    Call call = start(CallOptions.DEFAULT.withCallCredentials(never));
    assertThat(router.stats().inFlight()).isOne();
    call.cancel();

    time.advance(Duration.ofMillis(200));
    assertThat(router.stats().inFlight()).isZero();
    fetch.join().fail(Status.UNAVAILABLE); // the channel cannot end before this
  }

  @Test
  void overloadedAnswersLowerIt() {
    open("'adaptiveLimit':true", a.group());
    a.status = Status.RESOURCE_EXHAUSTED;
    tally(5);
    settled();

    assertThat(counter("limit")).isEqualTo(15);
  }
}
