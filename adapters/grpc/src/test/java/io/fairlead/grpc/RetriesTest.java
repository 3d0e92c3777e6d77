package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Policy;
import io.fairlead.picker.PolicyRegistry;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.InputStream;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** gRPC's own retries and hedges. */
class RetriesTest extends ChannelFixture {
  private static final String NO_EJECTION = "'outlierDetection':false,";

  private void retryAfter(String backoff, int attempts) {
    otherFields =
        """
        'methodConfig':[{'name':[{}],'retryPolicy':{'maxAttempts':%d,'initialBackoff':'%s','maxBackoff':'%s',
          'backoffMultiplier':1,'retryableStatusCodes':['UNAVAILABLE']}}],"""
            .formatted(attempts, backoff, backoff);
  }

  private void hedgeAfter(String delay) {
    otherFields =
        "'methodConfig':[{'name':[{}],'hedgingPolicy':{'maxAttempts':3,'hedgingDelay':'%s'}}],"
            .formatted(delay);
  }

  /** Opens a channel with a policy that always wants the same server, and does not look like it. */
  private void openStubborn() {
    Policy stubborn =
        (pool, previous) ->
            request ->
                pool.available().stream()
                    .filter(it -> !request.excludes(it))
                    .findFirst()
                    .orElse(null);
    provider.policies(PolicyRegistry.ofDefaults().with(new Named("stubborn", stubborn)));
    open(NO_EJECTION + "'childPolicy':'stubborn'");
  }

  private List<Integer> callsByServer() {
    return List.of(a.calls.get(), b.calls.get(), c.calls.get());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCallThatEndsDuringItsBackOffLeaksNothing(boolean timesOut) throws Exception {
    retryAfter("1000000s", 3);
    open(NO_EJECTION + ROUND_ROBIN, a.group());
    call();
    a.status = Status.UNAVAILABLE;
    var attempts = new AtomicInteger();
    try (var context = Context.current().withCancellation()) {
      context.call(() -> start(onEachAttempt(attempts::incrementAndGet)));
      await("the back-off", () -> attempts.get() == 2);
      a.status = Status.OK;
      assertThat(call()).isEqualTo("a"); // its answer follows the retry's pick, on one event loop
      context.cancel(timesOut ? new TimeoutException() : null);
    }

    assertThat(settled().calls()).isEqualTo(3);
  }

  @Test
  void aRetryIsNotChargedForItsBackOff() throws Exception {
    retryAfter("0.001s", 2);
    openStubborn();
    call();
    a.status = Status.UNAVAILABLE;
    b.onCall = () -> time.advance(Duration.ofMillis(7));
    var method =
        TestServer.UNARY.toBuilder()
            .setRequestMarshaller(new SlowMarshaller(() -> time.advance(Duration.ofSeconds(2))))
            .build();

    assertThat(new Call(method, CallOptions.DEFAULT).send().finish().reply()).isEqualTo("b");
    assertThat(settled().row("b").latency()).isEqualTo(Duration.ofMillis(7));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "'childPolicy':'ring_hash'",
        "'childPolicy':'maglev'",
        "'childPolicy':'random'",
        "'childPolicy':'pick_first'",
        "'sticky':true"
      })
  void eachRetryGoesToAnUntriedServer(String policy) {
    retryAfter("0.001s", 3);
    open(NO_EJECTION + "'keyHeader':'k'," + policy);
    call("k", "first");
    await(
        "the channel to be ready",
        () -> channel.getState(false) == io.grpc.ConnectivityState.READY);
    a.status = b.status = c.status = Status.UNAVAILABLE;
    List.of(a, b, c).forEach(server -> server.calls.set(0));

    for (int i = 1; i <= 4; i++) {
      assertThat(call("k", "key" + i)).isEqualTo("UNAVAILABLE");
      assertThat(callsByServer()).containsOnly(i);
    }
    assertThat(settled().failures()).isEqualTo(12);
  }

  @Test
  void whenAllHaveBeenTriedARetryStillGoesOut() {
    retryAfter("0.001s", 3);
    open(NO_EJECTION + ROUND_ROBIN, a.group());
    a.status = Status.UNAVAILABLE;

    assertThat(call()).isEqualTo("UNAVAILABLE");
    assertThat(a.calls).hasValue(3);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void eachHedgeGoesToAnUntriedServerWithAKeyOrTheInterceptor(boolean keyed) throws Exception {
    hedgeAfter("0.01s");
    if (keyed) {
      open(NO_EJECTION + "'keyHeader':'k','childPolicy':'ring_hash'");
    } else {
      interceptors = List.of(FairleadLoadBalancerProvider.retryInterceptor());
      openStubborn();
    }
    await("every connection", () -> channel.getState(true) == io.grpc.ConnectivityState.READY);
    a.hangs = b.hangs = c.hangs = true;

    Call call = new Call(TestServer.UNARY, CallOptions.DEFAULT, headers("k", "v")).send().finish();
    await("three attempts", () -> a.calls.get() + b.calls.get() + c.calls.get() == 3);
    assertThat(callsByServer()).containsOnly(1);

    c.unanswered.remove().run();
    assertThat(call.reply()).isEqualTo("c");
    assertThat(settled().successes()).isEqualTo(1);
    assertThat(settled().cancellations()).isEqualTo(2);
  }

  private static CallOptions onEachAttempt(Runnable action) {
    return CallOptions.DEFAULT.withStreamTracerFactory(
        new ClientStreamTracer.Factory() {
          @Override
          public ClientStreamTracer newClientStreamTracer(
              ClientStreamTracer.StreamInfo info, Metadata headers) {
            action.run();
            return new ClientStreamTracer() {};
          }
        });
  }

  /** gRPC marshals a request again for each attempt, after the back-off and before it sends. */
  private record SlowMarshaller(Runnable delay) implements MethodDescriptor.Marshaller<String> {
    @Override
    public InputStream stream(String value) {
      delay.run();
      return TestServer.UNARY.streamRequest(value);
    }

    @Override
    public String parse(InputStream stream) {
      return TestServer.UNARY.parseRequest(stream);
    }
  }
}
