package io.fairlead.grpc;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.grpc.CallOptions;
import io.grpc.EquivalentAddressGroup;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Status;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** Slow, failing, killed and restarted servers. */
class FaultsTest extends ChannelFixture {

  @Test
  void theJarAloneAvoidsAFailingServer() {
    b.status = Status.UNAVAILABLE;
    // This clock is real, and the usual wait could end with only the failing server connected.
    resolver =
        new TestResolver(
            "{'fairlead':{'initialConnectWait':'100s'}}", List.of(a.group(), b.group(), c.group()));
    channel = resolver.channel;
    await("every connection", () -> channel.getState(true) == io.grpc.ConnectivityState.READY);
    resolver.setPolicy("{'fairlead':{}}");

    assertThat(tally(200)).containsKey("a").containsKey("c");
    assertThat(b.calls.get()).isLessThanOrEqualTo(6); // five, and one that races the ejection
  }

  @Test
  void thePolicyNameAloneNeedsNoServiceConfig() {
    String target = "dns:///" + SubchannelServer.addressOf(a.group());
    channel =
        Grpc.newChannelBuilder(target, InsecureChannelCredentials.create())
            .proxyDetector(address -> null)
            .defaultLoadBalancingPolicy("fairlead")
            .build();
    try {
      assertThat(call()).isEqualTo("a");
    } finally {
      channel.shutdownNow();
    }
  }

  @Test
  void aSlowServerGetsFewCalls() {
    // The servers spend the balancer's time, so that a busy machine cannot blur who is slow.
    a.onCall = c.onCall = () -> time.advance(Duration.ofMillis(5));
    b.onCall = () -> time.advance(Duration.ofMillis(100));
    open("");
    await("a call to the slow server", () -> call().equals("b"));

    assertThat(tally(150).getOrDefault("b", 0L)).isLessThan(15); // an even share is 50
    assertThat(settled().row("b").latency()).isEqualTo(Duration.ofMillis(100));
  }

  @Test
  void aFailingServerIsEjectedAndReturns() {
    open(ROUND_ROBIN);
    b.status = Status.INTERNAL;
    assertThat(tally(15)).containsEntry("INTERNAL", 5L);
    awaitState("b", TRANSIENT_FAILURE);
    assertThat(router.stats().row("b").tracker()).isEqualTo("outliers");
    assertThat(tally(10)).isEqualTo(Map.of("a", 5L, "c", 5L));

    b.status = Status.OK;
    time.advance(Duration.ofSeconds(30));
    awaitState("b", READY);
    assertThat(tally(9)).containsEntry("b", 3L);
    assertThat(b.connectionsMade).hasValue(1);
  }

  @Test
  void aKilledServerIsSkippedUntilItRestarts() throws Exception {
    open(ROUND_ROBIN);
    assertThat(tally(3)).containsOnlyKeys("a", "b", "c");

    b.close();
    awaitState("b", TRANSIENT_FAILURE);
    await("a new look-up", () -> resolver.refreshes.get() > 0);
    assertThat(tally(10)).isEqualTo(Map.of("a", 5L, "c", 5L));

    b.start();
    awaitState("b", READY); // by gRPC's own back-off
    assertThat(tally(9)).containsEntry("b", 3L);
  }

  @Test
  void callsCutOffByAKillFailAndLeaveNothingInFlight() throws Exception {
    open("", a.group());
    a.hangs = true;
    Call unary = start(CallOptions.DEFAULT);
    await("the call to arrive", () -> a.calls.get() == 1);
    a.close();

    assertThat(unary.end().isOk()).isFalse();
    assertThat(settled().calls()).isEqualTo(1);
    assertThat(settled().successes()).isZero();
  }

  @Test
  void withEveryServerDownCallsFailWithTheCause() throws Exception {
    a.close();
    b.close();
    open("", a.group(), b.group());

    Status status = start(CallOptions.DEFAULT).end();
    assertThat(status.getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(status.getDescription()).contains("names", "a: ", "b: ", "refused");
    await(
        "the channel to fail",
        () -> channel.getState(false) == io.grpc.ConnectivityState.TRANSIENT_FAILURE);
  }

  @Test
  void aCallThatWaitsForReadyOutlastsAnOutage() throws Exception {
    a.close();
    open("", a.group());
    Call waiting = start(CallOptions.DEFAULT.withWaitForReady());
    assertThat(call()).isEqualTo("UNAVAILABLE");
    assertThat(waiting.status).isNotDone();

    a.start();
    awaitReconnected(a);
    assertThat(waiting.reply()).isEqualTo("a");
    assertThat(waiting.end().isOk()).isTrue();
    assertThat(settled().successes()).isEqualTo(1);
  }

  @Test
  void aCallThatWaitsForReadyKeepsItsDeadline() throws Exception {
    a.close();
    open("", a.group());
    assertThat(call()).isEqualTo("UNAVAILABLE");

    Call waiting =
        start(CallOptions.DEFAULT.withWaitForReady().withDeadlineAfter(50, TimeUnit.MILLISECONDS));
    assertThat(waiting.end().getCode()).isEqualTo(Status.Code.DEADLINE_EXCEEDED);
    assertThat(settled().calls()).isZero();
  }

  @Test
  void aWaitingCallMovesWhenAnEjectionEndsOnATimerThread() throws Exception {
    open(
        "'childPolicy':[{'where':{'key':'v','value':'2','childPolicy':'random'}}]",
        a.group(ServerAttributes.METADATA, Map.of("v", "2")),
        b.group());
    a.status = Status.INTERNAL;
    assertThat(tally(5)).containsOnlyKeys("INTERNAL");
    awaitState("a", TRANSIENT_FAILURE);
    a.status = Status.OK;
    Call waiting = start(CallOptions.DEFAULT.withWaitForReady());
    assertThat(call()).isEqualTo("UNAVAILABLE");

    time.advance(Duration.ofSeconds(30));
    assertThat(waiting.reply()).isEqualTo("a");
  }

  @Test
  void anEjectedServerIsUsedWhenNoOtherIsLeft() throws Exception {
    open(ROUND_ROBIN, a.group(), b.group());
    a.status = Status.INTERNAL;
    tally(10);
    awaitState("a", TRANSIENT_FAILURE);
    a.status = Status.OK;
    b.close();
    awaitState("b", TRANSIENT_FAILURE);

    await("a call to the ejected server", () -> call().equals("a"));
    a.status = Status.INTERNAL; // its answer has brought it back
    resolver.setPolicy(policy("'health':{'failClosed':true}"));
    await("a refusal", () -> call().equals("UNAVAILABLE"));
  }

  @Test
  void belowThePanicThresholdEjectedServersAreUsedToo() {
    open(ROUND_ROBIN + ",'health':{'panicThreshold':60}", a.group(), b.group());
    a.status = Status.INTERNAL;
    tally(10);
    awaitState("a", TRANSIENT_FAILURE);

    assertThat(tally(10)).containsEntry("INTERNAL", 5L);
  }

  @Test
  void aServerThatNeverShakesHandsHoldsTheFirstCallsOnlyBriefly() throws Exception {
    try (var silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      open(
          "'outlierDetection':false," + ROUND_ROBIN,
          a.group(),
          new EquivalentAddressGroup(
              new InetSocketAddress(silent.getInetAddress(), silent.getLocalPort())));
      Call first = start(CallOptions.DEFAULT);
      await("the wait to start", () -> time.pendingTimers() == 1);
      time.advance(Duration.ofMillis(249));
      assertThat(channel.getState(false)).isEqualTo(io.grpc.ConnectivityState.CONNECTING);
      assertThat(a.calls).hasValue(0);

      time.advance(Duration.ofMillis(1));
      assertThat(first.reply()).isEqualTo("a");
    }
  }

  @Test
  void theInitialWaitCanBeTurnedOff() throws Exception {
    try (var silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      open(
          "'initialConnectWait':'0s'",
          a.group(),
          new EquivalentAddressGroup(
              new InetSocketAddress(silent.getInetAddress(), silent.getLocalPort())));

      assertThat(call()).isEqualTo("a");
      assertThat(
              router.stateOf(
                  Endpoint.of(silent.getInetAddress().getHostAddress(), silent.getLocalPort())
                      .id()))
          .isEqualTo(ConnectivityState.CONNECTING);
    }
  }
}
