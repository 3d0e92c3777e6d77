package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import java.time.Duration;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

/** What a call's latency covers, for the calls whose lease cannot start with their pick. */
class LatencyTest extends ChannelFixture {
  private static final Duration TRIP = Duration.ofMillis(100);

  @Test
  void aCallThatWaitedForAServerIsTimedFromBeforeItsRequestLeaves() throws Exception {
    open("", a.group());
    Call first = start(slowToLeave());

    assertThat(first.end().isOk()).isTrue();
    assertThat(settled().row("a").latency()).isEqualTo(TRIP);
  }

  @Test
  void soIsOneWithATokenButNotFromBeforeTheTokenIsFetched() throws Exception {
    var slowToken =
        new CallCredentials() {
          @Override
          public void applyRequestMetadata(
              RequestInfo info, Executor executor, MetadataApplier applier) {
            time.advance(Duration.ofSeconds(3));
            applier.apply(new Metadata());
          }
        };
    open("", a.group());
    Call call = start(slowToLeave().withCallCredentials(slowToken));

    assertThat(call.end().isOk()).isTrue();
    assertThat(settled().row("a").latency()).isEqualTo(TRIP);
  }

  /**
   * Spends {@link #TRIP} between the framing of the request and gRPC's word that the headers have
   * gone. A server can do its whole work in that gap, since the word comes after the write.
   */
  private CallOptions slowToLeave() {
    var tracer =
        new ClientStreamTracer() {
          @Override
          public void outboundMessageSent(int sequence, long wireSize, long size) {
            time.advance(TRIP);
          }
        };
    return CallOptions.DEFAULT.withStreamTracerFactory(
        new ClientStreamTracer.Factory() {
          @Override
          public ClientStreamTracer newClientStreamTracer(
              ClientStreamTracer.StreamInfo info, Metadata headers) {
            return tracer;
          }
        });
  }
}
